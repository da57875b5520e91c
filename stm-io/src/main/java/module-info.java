/** Files, output streams and databases in transactions. */
@SuppressWarnings("module") // the store is built later
module dev.opaline.stm.io {
  requires transitive dev.opaline.stm;
  requires static transitive java.sql;

  exports dev.opaline.stm.io;
  exports dev.opaline.stm.jdbc;
  exports dev.opaline.stm.io.store to
      dev.opaline.stm.store;
}
