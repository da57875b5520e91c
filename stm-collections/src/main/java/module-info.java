/** Transactional maps, sets, lists and queues, and ways for threads to coordinate. */
@SuppressWarnings("module") // the store is built later
module dev.opaline.stm.collections {
  requires transitive dev.opaline.stm;

  exports dev.opaline.stm.collections;
  exports dev.opaline.stm.sync;
  exports dev.opaline.stm.storing to
      dev.opaline.stm.store;
}
