/** Files, output streams and databases in transactions. */
module dev.opaline.stm.io {
  requires transitive dev.opaline.stm;
  requires static transitive java.sql;

  exports dev.opaline.stm.io;
  exports dev.opaline.stm.jdbc;
}
