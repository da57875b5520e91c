/** Weaves class files, so that plain objects take part in transactions. */
module dev.opaline.stm.weaver {
  requires static transitive org.jspecify;
  requires java.instrument;
  requires org.objectweb.asm.commons;
  requires org.objectweb.asm.tree.analysis;

  exports dev.opaline.stm.weaver;
}
