/** Transactional maps, sets, lists and queues, and ways for threads to coordinate. */
module dev.opaline.stm.collections {
  requires transitive dev.opaline.stm;

  exports dev.opaline.stm.collections;
  exports dev.opaline.stm.sync;
}
