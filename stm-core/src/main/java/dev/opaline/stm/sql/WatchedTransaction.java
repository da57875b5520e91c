package dev.opaline.stm.sql;

import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What is known of the transaction on one connection. Memory may commit only if that is still the
 * transaction that was begun, and a database may end it at any failure without saying so. So the
 * database is asked after each failure, and once more before the commit.
 */
public final class WatchedTransaction {
  private static final int VALIDATION_SECONDS = 2;

  public final Connection connection;
  private @Nullable Dialect dialect;
  private boolean begun;

  /** Whether an end of the transaction would now lose anything. */
  private boolean hasWork;

  /** Whether something may have failed on the server without our seeing it. */
  private boolean inDoubt;

  /** The first failed statement that no savepoint has made up for. */
  private @Nullable SQLException failure;

  /** The failure at which the database seems to have rolled everything back. */
  private @Nullable SQLException rollback;

  /** Savepoints that were set after that, and so do not prove otherwise. */
  private Set<Savepoint> setSince = Set.of();

  /** What nothing makes up for. */
  private @Nullable SQLException loss;

  private int rewinds;

  /** For a connection whose auto-commit is off, or is about to be turned off. */
  public WatchedTransaction(Connection connection) {
    this.connection = connection;
  }

  public Dialect dialect() throws SQLException {
    if (dialect == null) {
      dialect = Dialect.of(connection);
    }
    return dialect;
  }

  /** Comes before anything that may change the database. */
  public void beforeWork() throws SQLException {
    if (!begun) {
      begun = true;
      // An earlier user may have left it without a transaction, though auto-commit seems to be off.
      if (dialect() == Dialect.SQLITE) {
        var unused = Dialect.SQLITE.hasEnded(connection);
      }
    }
  }

  /** Follows a statement that has succeeded, or stands for those that are not seen. */
  public void noteWork() {
    hasWork = true;
  }

  /** Follows a commit or rollback that was allowed, after which a new transaction begins. */
  public void noteEnd() {
    begun = false;
    hasWork = false;
  }

  public void noteFailure(SQLException e) {
    failure = failure == null ? e : failure;
    if (hasEndedAt(e) && rollback == null) {
      rollback = e;
    }
  }

  private boolean hasEndedAt(SQLException e) {
    // A statement that could not be parsed has begun no transaction, and has ended none.
    boolean isGone =
        dialect != null && !SqlErrors.stateOf(e).startsWith("42") && dialect.hasEnded(connection);
    return (isGone && hasWork) || SqlErrors.saysRolledBack(e);
  }

  /**
   * Whether the failure of a call that took so long reports a deadlock or a serialization failure.
   */
  public boolean isConflict(SQLException e, long nanos) {
    return (dialect == null ? Dialect.OTHER : dialect).isConflict(e, connection, nanos);
  }

  /** Has the commit first ask the server whether the transaction is still sound. */
  public void doubt() {
    inDoubt = true;
  }

  /** The transaction must never commit. */
  public void lose(SQLException why) {
    loss = loss == null ? why : loss;
  }

  /** Why the transaction is past saving, if it is. */
  public @Nullable SQLException loss() {
    return rollback != null ? rollback : loss;
  }

  /** That, or else a failed statement that no savepoint has made up for. */
  public @Nullable SQLException failure() {
    return failure != null ? failure : loss();
  }

  public void noteSavepoint(Savepoint savepoint) {
    if (rollback != null) {
      setSince = setSince.isEmpty() ? new HashSet<>() : setSince;
      setSince.add(savepoint);
    }
  }

  /** If a savepoint from before a failure is still there, no more than a statement was undone. */
  public void rollBackTo(Savepoint savepoint) throws SQLException {
    connection.rollback(savepoint);
    noteRewind(!setSince.contains(savepoint));
  }

  /** Follows a rollback to a savepoint, which was set before any {@link #loss} or after it. */
  public void noteRewind(boolean toBeforeLoss) {
    rewinds++;
    if (toBeforeLoss) {
      rollback = null;
      failure = null;
    }
  }

  /** How often it has gone back to a savepoint. */
  public int rewinds() {
    return rewinds;
  }

  /** Throws unless a commit that returns normally would commit all the work so far. */
  public void requireSound() throws SQLException {
    SQLException known = loss();
    if (known != null) {
      throw known;
    }
    if (connection.isClosed() || (failure != null && !isConnected())) {
      throw failure != null ? failure : new SQLException("The connection has been closed");
    }
    Dialect asked = dialect();
    asked.requireNotAborted(connection);
    if (hasEndedUnknownToDriver() && begun && hasWork) {
      SQLException ended = new SQLException("The database has ended the transaction early");
      lose(ended);
      throw ended;
    }
    if (inDoubt && asked == Dialect.OTHER && connection.getMetaData().supportsSavepoints()) {
      connection.setSavepoint(); // which an aborted transaction refuses
    }
  }

  public void commit() throws SQLException {
    try {
      connection.commit();
    } catch (SQLException e) {
      // SQLite's driver follows each commit with a begin, which may find the database busy. If the
      // commit itself does, the transaction stays open.
      if (dialect == null || !dialect.isBusy(e) || !hasEndedUnknownToDriver()) {
        throw e;
      }
    }
  }

  /** Whether SQLite has no transaction though its driver thinks so. It has one afterwards. */
  public boolean hasEndedUnknownToDriver() {
    return dialect == Dialect.SQLITE && dialect.hasEnded(connection);
  }

  /** Whether the connection still works. */
  public boolean isConnected() {
    try {
      return connection.isValid(VALIDATION_SECONDS);
    } catch (SQLException | RuntimeException e) {
      return false;
    }
  }

  /** Returns normally only if nothing of the transaction is left. */
  public void rollback() throws SQLException {
    try {
      connection.rollback();
    } catch (SQLException e) {
      if (!hasEndedUnknownToDriver()) {
        throw e;
      }
    }
  }
}
