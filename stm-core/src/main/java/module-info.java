/** Software transactional memory: start at {@link dev.opaline.stm.Stm}. */
@SuppressWarnings("requires-automatic") // Agrona has a stable module name, but no descriptor
module dev.opaline.stm {
  requires static transitive org.jspecify;
  requires jdk.jfr;
  requires org.agrona;
  requires org.jctools.core;

  exports dev.opaline.stm;
}
