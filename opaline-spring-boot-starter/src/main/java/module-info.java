/** Has memory commit with the transactions of a Spring Boot application. It exports nothing. */
// Spring's jars have stable module names but no descriptors.
@SuppressWarnings("requires-automatic")
module dev.opaline.stm.spring.boot {
  requires transitive dev.opaline.stm.collections;
  requires transitive dev.opaline.stm.spring;
  requires spring.beans;
  requires spring.boot;
  requires spring.boot.autoconfigure;
  requires spring.context;
  requires spring.core;

  opens dev.opaline.stm.spring.boot to
      spring.beans,
      spring.core;
}
