package dev.opaline.stm.jdbc;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.opaline.stm.engine.WaitLimit;
import dev.opaline.stm.sql.Dialect;
import dev.opaline.stm.sql.SqlErrors;
import java.sql.SQLException;
import java.sql.SQLTimeoutException;
import java.sql.Statement;
import java.util.IdentityHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Ends a connection's waits for rows at a block's deadline. JDBC has only a timeout in whole
 * seconds for a whole statement, which H2 ignores while it waits; so a database that has a lock
 * timeout in milliseconds gets that.
 */
final class RowWaits {
  /** By so much a wait may outlast the deadline, which saves most statements a round trip. */
  private static final long SLACK_MILLIS = 50;

  /** The SQL that reads a lock timeout, and the start of that which sets it. */
  private record Setting(String query, String setter) {}

  private final BorrowedConnection borrowed;
  private final Dialect dialect;
  private final @Nullable Setting setting;

  /** The connection's own lock timeout in milliseconds. It is never raised. */
  private final long original;

  /** What was last set. */
  private long current;

  /** Going back to a savepoint may undo the setting. This is how often that had been done. */
  private int rewinds;

  /** The statements that have been given a timeout, and the one that each had before. */
  private final IdentityHashMap<Statement, Integer> shortened = new IdentityHashMap<>();

  RowWaits(BorrowedConnection borrowed) throws SQLException {
    this.borrowed = borrowed;
    dialect = borrowed.watched.dialect();
    setting =
        switch (dialect) {
          case H2 -> new Setting("select lock_timeout()", "set lock_timeout ");
          case SQLITE -> new Setting("pragma busy_timeout", "pragma busy_timeout = ");
          case POSTGRESQL ->
              new Setting(
                  "select 1000 * extract(epoch from current_setting('lock_timeout')::interval)",
                  "set local lock_timeout = ");
          case MARIADB, OTHER -> null;
        };
    original = setting == null ? 0 : Dialect.number(borrowed.connection, setting.query);
    current = original;
    if (isEmbedded()) { // PostgreSQL's ends with the transaction
      borrowed.onReturn("lock_timeout", () -> setLockTimeout(original));
    }
  }

  private boolean isEmbedded() {
    return dialect == Dialect.H2 || dialect == Dialect.SQLITE;
  }

  private boolean isUnlimited(long millis) {
    return millis == 0 && dialect != Dialect.SQLITE;
  }

  private boolean mayBeUndone() {
    return rewinds != borrowed.watched.rewinds();
  }

  void endAt(WaitLimit limit, @Nullable Statement statement) throws SQLException {
    long left = Math.max(0, NANOSECONDS.toMillis(limit.deadline() - System.nanoTime())) + 2;
    long wanted = Math.min(left, isUnlimited(original) ? Integer.MAX_VALUE : original);
    if (mayBeUndone() || isUnlimited(current) || current > wanted + SLACK_MILLIS) {
      setLockTimeout(wanted);
    }
    // PostgreSQL's lock timeout begins anew whenever a row passes to another waiter.
    if (statement != null && !isEmbedded()) {
      borrowed.beforeQueryTimeout(statement);
      int own = statement.getQueryTimeout();
      shortened.putIfAbsent(statement, own);
      long seconds = MILLISECONDS.toSeconds(left) + 1;
      statement.setQueryTimeout((int) Math.min(seconds, own > 0 ? own : Integer.MAX_VALUE / 1000));
    }
  }

  /** Takes back the limits, for the connection and for a statement that is about to be executed. */
  void lift(@Nullable Statement statement) throws SQLException {
    if (mayBeUndone() || current != original) {
      setLockTimeout(original);
    }
    Integer own = shortened.remove(statement);
    if (statement != null && own != null) {
      statement.setQueryTimeout(own);
    }
  }

  private void setLockTimeout(long millis) throws SQLException {
    if (setting != null) {
      Dialect.execute(borrowed.connection, setting.setter + millis);
    }
    current = millis;
    rewinds = borrowed.watched.rewinds();
  }

  /** Whether the exception reports one of these timeouts. */
  boolean hasEnded(SQLException e) {
    return e instanceof SQLTimeoutException
        || SqlErrors.stateOf(e).matches("55P03|57014|70100|HYT00")
        || dialect.isBusy(e);
  }
}
