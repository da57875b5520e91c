package dev.opaline.stm.sql;

import java.sql.SQLException;
import java.sql.SQLNonTransientConnectionException;
import java.sql.SQLRecoverableException;
import java.sql.SQLTimeoutException;
import java.sql.SQLTransactionRollbackException;
import java.sql.SQLTransientConnectionException;
import java.util.Objects;

/** What the SQL standard and JDBC let an exception say, whatever the database. */
public final class SqlErrors {
  /** How both JDBC blocks and Spring transactions report a commit without an answer. */
  public static final String UNKNOWN_OUTCOME =
      "The outcome of the database's commit is unknown, and memory was not committed; look the rows up before trying again";

  private SqlErrors() {}

  public static String stateOf(SQLException e) {
    return Objects.requireNonNullElse(e.getSQLState(), "");
  }

  /** A batch's exception has the failed statement's as its cause, or next in line. */
  static boolean saysRolledBack(SQLException failure) {
    for (Throwable each : failure) {
      if (each instanceof SQLTransactionRollbackException
          || (each instanceof SQLException sql && stateOf(sql).startsWith("40"))) {
        return true;
      }
    }
    return false;
  }

  /**
   * Whether the failure of a commit is the database's answer, and not the lack of one.
   *
   * @param stillConnected whether the connection works afterwards; a driver may have reconnected
   */
  public static boolean isRefusal(SQLException e, boolean stillConnected) {
    String state = stateOf(e);
    boolean saysUnanswered =
        state.matches("08...|25S03|40003")
            || e instanceof SQLNonTransientConnectionException
            || e instanceof SQLTransientConnectionException
            || e instanceof SQLRecoverableException
            || e instanceof SQLTimeoutException;
    return !saysUnanswered && (stillConnected || state.matches("(2[2357]|4[024]|P0)..."));
  }
}
