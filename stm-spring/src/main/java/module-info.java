/** Memory that commits together with Spring's transactions. */
// Spring's jars have stable module names but no descriptors.
@SuppressWarnings({"requires-automatic", "requires-transitive-automatic"})
module dev.opaline.stm.spring {
  requires transitive dev.opaline.stm;
  requires transitive spring.tx;
  requires java.sql;
  requires spring.core;
  requires static jakarta.persistence;
  requires static spring.jdbc;
  requires static spring.orm;

  exports dev.opaline.stm.spring;
}
