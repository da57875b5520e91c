/** Software transactional memory: start at {@link dev.opaline.stm.Stm}. */
// Agrona has a stable module name but no descriptor; the library's other modules are built later.
@SuppressWarnings({"requires-automatic", "module"})
module dev.opaline.stm {
  requires static transitive org.jspecify;
  requires jdk.jfr;
  requires jdk.unsupported;
  requires org.agrona;
  requires org.jctools.core;

  exports dev.opaline.stm;
  exports dev.opaline.stm.annotations;
  exports dev.opaline.stm.runtime;
  exports dev.opaline.stm.engine to
      dev.opaline.stm.collections,
      dev.opaline.stm.io,
      dev.opaline.stm.spring;
  exports dev.opaline.stm.graph to
      dev.opaline.stm.collections;
}
