/** Transactional maps, sets, lists and queues. */
module dev.opaline.stm.collections {
  requires transitive dev.opaline.stm;

  exports dev.opaline.stm.collections;
}
