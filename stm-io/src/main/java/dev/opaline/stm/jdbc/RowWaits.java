package dev.opaline.stm.jdbc;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.opaline.stm.engine.WaitLimit;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.SQLTimeoutException;
import java.sql.Statement;
import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Ends a connection's waits for rows at a block's deadline. JDBC has only a timeout in whole
 * seconds for a whole statement, which H2 ignores while it waits; so H2 and PostgreSQL get a lock
 * timeout.
 */
final class RowWaits {
  /** By so much a wait may outlast the deadline, which saves most statements a round trip. */
  private static final long SLACK_MILLIS = 50;

  private enum Dialect {
    H2("select lock_timeout()", "set lock_timeout "),
    POSTGRESQL(
        "select 1000 * extract(epoch from current_setting('lock_timeout')::interval)",
        "set local lock_timeout = ");

    final String query;
    final String setter;

    Dialect(String query, String setter) {
      this.query = query;
      this.setter = setter;
    }
  }

  private final BorrowedConnection borrowed;
  private final @Nullable Dialect dialect;

  /** The connection's own lock timeout in milliseconds, or 0 for none. It is never raised. */
  private final long original;

  /** What was last set, or -1 if that is not known. */
  private long current;

  /** The statements that have been given a timeout, and the one that each had before. */
  private final IdentityHashMap<Statement, Integer> shortened = new IdentityHashMap<>();

  RowWaits(BorrowedConnection borrowed) throws SQLException {
    this.borrowed = borrowed;
    dialect =
        switch (borrowed.connection.getMetaData().getDatabaseProductName()) {
          case "H2" -> Dialect.H2;
          case "PostgreSQL" -> Dialect.POSTGRESQL;
          default -> null;
        };
    original = dialect == null ? 0 : ask(dialect.query);
    current = original;
    if (dialect == Dialect.H2) { // PostgreSQL's ends with the transaction
      borrowed.onReturn("lock_timeout", () -> setLockTimeout(original));
    }
  }

  private long ask(String query) throws SQLException {
    try (Statement statement = borrowed.connection.createStatement();
        ResultSet row = statement.executeQuery(query)) {
      row.next();
      return (long) row.getDouble(1);
    }
  }

  void endAt(WaitLimit limit, @Nullable Statement statement) throws SQLException {
    long left = Math.max(0, NANOSECONDS.toMillis(limit.deadline() - System.nanoTime())) + 2;
    long wanted = Math.min(left, original > 0 ? original : Integer.MAX_VALUE);
    if (current <= 0 || current > wanted + SLACK_MILLIS) {
      setLockTimeout(wanted);
    }
    // PostgreSQL's lock timeout begins anew whenever a row passes to another waiter.
    if (statement != null && dialect != Dialect.H2) {
      borrowed.beforeQueryTimeout(statement);
      int own = statement.getQueryTimeout();
      shortened.putIfAbsent(statement, own);
      long seconds = MILLISECONDS.toSeconds(left) + 1;
      statement.setQueryTimeout((int) Math.min(seconds, own > 0 ? own : Integer.MAX_VALUE / 1000));
    }
  }

  /** Takes back the limits, for the connection and for a statement that is about to be executed. */
  void lift(@Nullable Statement statement) throws SQLException {
    if (current != original) {
      setLockTimeout(original);
    }
    Integer own = shortened.remove(statement);
    if (statement != null && own != null) {
      statement.setQueryTimeout(own);
    }
  }

  /** Going back to a savepoint may have undone the setting. */
  void forget() {
    current = -1;
  }

  private void setLockTimeout(long millis) throws SQLException {
    if (dialect != null) {
      try (Statement statement = borrowed.connection.createStatement()) {
        statement.execute(dialect.setter + millis);
      }
    }
    current = millis;
  }

  /** Whether the exception reports one of these timeouts. */
  static boolean hasEnded(SQLException e) {
    return e instanceof SQLTimeoutException
        || JdbcTransaction.stateOf(e).matches("55P03|57014|HYT00");
  }
}
