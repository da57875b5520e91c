/** Maps, queues and refs that survive a restart: start at {@link dev.opaline.stm.store.TStore}. */
module dev.opaline.stm.store {
  requires transitive dev.opaline.stm.collections;
  requires com.fasterxml.jackson.databind;
  requires com.fasterxml.jackson.datatype.jdk8;
  requires com.fasterxml.jackson.datatype.jsr310;
  requires dev.opaline.stm.io;

  exports dev.opaline.stm.store;

  uses com.fasterxml.jackson.databind.Module;
}
