package dev.opaline.examples.orders;

import dev.opaline.stm.Decider;
import java.sql.Connection;
import java.sql.SQLException;

/** Lets a JDBC transaction decide a block's commit. */
record JdbcDecider(Connection connection) implements Decider {
  @Override
  public void commit() throws SQLException {
    connection.commit();
  }

  @Override
  public void rollback() {
    try {
      connection.rollback();
    } catch (SQLException e) {
      throw new IllegalStateException("The database could not roll back", e);
    }
  }
}
