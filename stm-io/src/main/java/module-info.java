/** Files and output streams in transactions. */
module dev.opaline.stm.io {
  requires transitive dev.opaline.stm;

  exports dev.opaline.stm.io;
}
