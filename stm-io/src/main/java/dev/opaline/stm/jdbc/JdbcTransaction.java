package dev.opaline.stm.jdbc;

import static dev.opaline.stm.jdbc.Enlistment.RUNNER;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Decider;
import dev.opaline.stm.StmException;
import dev.opaline.stm.engine.Call;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import dev.opaline.stm.sql.Dialect;
import dev.opaline.stm.sql.Savepoints;
import dev.opaline.stm.sql.SqlErrors;
import dev.opaline.stm.sql.WatchedTransaction;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;

/**
 * One database transaction, which decides an attempt's commit. After a failed statement it does not
 * commit unless a savepoint has made up for that, so a block behaves alike on every database.
 */
final class JdbcTransaction implements Decider {
  private final Transaction tx;
  private final Call call;

  /** Its own place among the attempt's effects. */
  private final int place;

  // Null until there is a connection, and for good if none could be had.
  private @Nullable BorrowedConnection borrowed;
  private @Nullable Savepoints savepoints;

  private @Nullable SQLException failureToBorrow;
  private @Nullable RowWaits rowWaits;
  private boolean over;
  private boolean hasExecuted;

  JdbcTransaction(Transaction tx) {
    this.tx = tx;
    call = RUNNER.callOf(tx);
    place = call.nextEffect();
  }

  void borrow(DataSource pool, BorrowedConnection.@Nullable Login login) {
    try {
      borrowed = new BorrowedConnection(pool, login);
      savepoints = new Savepoints(tx, watched(), place, "a nested atomic(...)");
      begin(borrowed);
    } catch (SQLException e) {
      failureToBorrow = e;
    } catch (RuntimeException | Error e) {
      failureToBorrow = new SQLException("No connection could be had", e);
      throw e;
    }
  }

  private void begin(BorrowedConnection connection) throws SQLException {
    long start = System.nanoTime();
    try {
      if (watched().dialect() == Dialect.SQLITE) {
        boundWaits(null); // it may take the database's lock as it begins
      }
      connection.begin();
    } catch (SQLException e) {
      endAttemptIfDue(e, start);
      throw e;
    }
  }

  boolean isOver() {
    return over;
  }

  boolean hasExecuted() {
    return hasExecuted;
  }

  BorrowedConnection borrowed() throws SQLException {
    if (borrowed == null) {
      throw requireNonNull(failureToBorrow);
    }
    return borrowed;
  }

  /** Only once {@link #borrowed} has returned. */
  WatchedTransaction watched() {
    return requireNonNull(borrowed).watched;
  }

  Savepoints savepoints() {
    return requireNonNull(savepoints);
  }

  private @Nullable SQLException failure() {
    return failureToBorrow != null ? failureToBorrow : watched().failure();
  }

  /** What even going back to a savepoint does not make up for. */
  private @Nullable SQLException loss() {
    return failureToBorrow != null ? failureToBorrow : watched().loss();
  }

  Connection connection() throws SQLException {
    if (failureToBorrow != null) {
      throw failureToBorrow;
    }
    if (loss() != null) {
      throw noMore();
    }
    return watched().connection;
  }

  private SQLException noMore() {
    return new SQLException(afterFailure("so no more can be executed"), "25000", failure());
  }

  /**
   * Comes before a call that may change the database.
   *
   * @param statement the one that is about to be executed, if any
   */
  void beforeChange(@Nullable Statement statement) throws SQLException {
    if (failure() != null) {
      throw noMore();
    }
    hasExecuted = true;
    try {
      watched().beforeWork();
      savepoints().coverInnermostBlock();
      boundWaits(statement);
    } catch (SQLException e) {
      watched().lose(e);
      throw e;
    }
  }

  private void boundWaits(@Nullable Statement statement) throws SQLException {
    WaitLimit deadline = call.limits().deadline();
    if (deadline.timed()) {
      rowWaits = rowWaits == null ? new RowWaits(borrowed()) : rowWaits;
      rowWaits.endAt(deadline, statement);
    } else if (rowWaits != null) {
      rowWaits.lift(statement); // the block has become irrevocable
    }
  }

  /** Follows the failure of the user's statement, which began at {@code start}. */
  void afterFailedStatement(SQLException e, long start) {
    if (tx.phase == Transaction.RUNNING || call.isPreparing()) {
      endAttemptIfDue(e, start);
    }
  }

  /** Throws the engine's signal if the failure is the block's timeout, or a reason to run again. */
  private void endAttemptIfDue(SQLException e, long start) {
    boolean isLate = call.limits().deadline().isOver();
    if (isLate && rowWaits != null && rowWaits.hasEnded(e)) {
      throw tx.raise(Signal.TIMEOUT);
    }
    if (!tx.runsOnce()) {
      tx.failIfStale();
      if (watched().isConflict(e, System.nanoTime() - start)) {
        Reruns.runAgainIfAllowed(tx, call);
      }
    }
  }

  private String afterFailure(String consequence) {
    return "The database has failed earlier in this block ("
        + requireNonNull(failure()).getMessage()
        + "), "
        + consequence
        + (loss() != null
            ? "; let the exception leave the block"
            : "; to carry on after a failed statement, run it in a nested atomic(...), and catch the exception outside that");
  }

  @Override
  public void commit() {
    if (failure() == null) {
      checkLastTime();
    }
    if (failure() != null) {
      throw new StmException(afterFailure("so nothing was committed"), failure());
    }
    long start = System.nanoTime();
    try {
      watched().commit();
    } catch (SQLException e) {
      if (!SqlErrors.isRefusal(e, watched().isConnected())) {
        throw unknownOutcome(e);
      }
      endAttemptIfDue(e, start);
      throw new StmException(
          "The database refused the commit, so nothing was committed: " + e.getMessage(), e);
    } catch (RuntimeException e) {
      throw unknownOutcome(e);
    }
    end(false);
  }

  private void checkLastTime() {
    try {
      watched().requireSound();
      if (watched().connection.isClosed()) {
        throw new SQLException("The connection has been closed", "08003");
      }
      if (rowWaits != null) {
        boundWaits(null); // a deferred constraint may wait for a row, and SQLite for its readers
      }
    } catch (SQLException e) {
      watched().lose(e);
    }
  }

  private static StmException unknownOutcome(Exception e) {
    String message = SqlErrors.UNKNOWN_OUTCOME + ": " + e.getMessage();
    return new StmException(message, new SQLException(message, "08007", e));
  }

  @Override
  public void rollback() {
    end(true);
  }

  private void end(boolean rollsBack) {
    if (!over) {
      over = true;
      if (savepoints != null) {
        savepoints.close();
      }
      if (borrowed != null) {
        borrowed.giveBack(rollsBack);
      }
    }
  }
}
