/** Software transactional memory: start at {@link dev.opaline.stm.Stm}. */
@SuppressWarnings("module") // the library's other modules are built later
module dev.opaline.stm {
  requires static transitive org.jspecify;
  requires static com.fasterxml.jackson.annotation;
  requires static com.fasterxml.jackson.databind;
  requires static java.sql;
  requires static tools.jackson.databind;
  requires jdk.jfr;
  requires jdk.unsupported;
  requires org.jctools.core;

  exports dev.opaline.stm;
  exports dev.opaline.stm.annotations;
  exports dev.opaline.stm.runtime;
  exports dev.opaline.stm.engine to
      dev.opaline.stm.collections,
      dev.opaline.stm.io,
      dev.opaline.stm.kotlin,
      dev.opaline.stm.spring,
      dev.opaline.stm.store;
  exports dev.opaline.stm.json to
      com.fasterxml.jackson.databind,
      tools.jackson.databind;
  exports dev.opaline.stm.sql to
      dev.opaline.stm.io,
      dev.opaline.stm.spring;
  exports dev.opaline.stm.graph to
      dev.opaline.stm.collections,
      dev.opaline.stm.store;
}
