package dev.opaline.stm.jdbc;

import static dev.opaline.stm.jdbc.Enlistment.RUNNER;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Decider;
import dev.opaline.stm.StmException;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.SQLTransactionRollbackException;
import java.sql.Statement;
import java.util.Objects;
import java.util.regex.Pattern;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;

/** One database transaction, which decides an attempt's commit. */
final class JdbcTransaction implements Decider {
  /**
   * The SQL states by which a database says that it has refused a commit: a constraint or a
   * trigger, a transaction that it has rolled back, a lock that was not to be had.
   */
  private static final Pattern REFUSED =
      Pattern.compile("(2[2357]|4[24]|P0)...|40(?!003)...|55P03");

  private final Transaction tx;
  final Savepoints savepoints;
  private @Nullable BorrowedConnection borrowed;
  private @Nullable RowWaits rowWaits;
  private boolean over;
  private boolean hasExecuted;

  /**
   * What keeps the transaction from committing. After a failed statement PostgreSQL's {@code
   * commit} rolls back and returns normally, and other databases may have undone any part of the
   * work.
   */
  private @Nullable SQLException failure;

  /** Whether even going back to a savepoint does not make up for the failure. */
  private boolean lost;

  /** Whether something may have failed on the server without our seeing it. */
  private boolean inDoubt;

  JdbcTransaction(Transaction tx) {
    this.tx = tx;
    savepoints = new Savepoints(tx, this);
  }

  void borrow(DataSource pool, BorrowedConnection.@Nullable Login login) {
    try {
      borrowed = new BorrowedConnection(BorrowedConnection.open(pool, login));
      borrowed.begin();
    } catch (SQLException e) {
      lose(e);
    } catch (RuntimeException | Error e) {
      lose(new SQLException("No connection could be had", e));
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
      throw requireNonNull(failure);
    }
    return borrowed;
  }

  Connection connection() throws SQLException {
    if (lost) {
      throw requireNonNull(failure);
    }
    return borrowed().connection;
  }

  /**
   * Comes before a call that may change the database.
   *
   * @param statement the one that is about to be executed, if any
   */
  void beforeChange(@Nullable Statement statement) throws SQLException {
    if (failure != null) {
      throw new SQLException(afterFailure("so no more can be executed"), "25000", failure);
    }
    hasExecuted = true;
    try {
      savepoints.coverInnermostBlock();
      boundWaits(statement);
    } catch (SQLException e) {
      lose(e);
      throw e;
    }
  }

  private void boundWaits(@Nullable Statement statement) throws SQLException {
    WaitLimit deadline = RUNNER.callOf(tx).limits().deadline();
    if (deadline.timed()) {
      rowWaits = rowWaits == null ? new RowWaits(borrowed()) : rowWaits;
      rowWaits.endAt(deadline, statement);
    } else if (rowWaits != null) {
      rowWaits.lift(statement); // the block has become irrevocable
    }
  }

  /** Notes that such a call has failed. It throws if that was for the block's timeout. */
  void changeFailed(SQLException e) {
    failure = failure == null ? e : failure;
    // H2 and MySQL have undone it all, and begun anew.
    lost |= e instanceof SQLTransactionRollbackException || stateOf(e).startsWith("40");
    if (tx.phase == Transaction.RUNNING && isTimeout(e)) {
      throw tx.raise(Signal.TIMEOUT);
    }
  }

  private boolean isTimeout(SQLException e) {
    return RUNNER.callOf(tx).limits().deadline().isOver() && RowWaits.hasEnded(e);
  }

  /** Has the commit first ask the server whether the transaction is still sound. */
  void doubt() {
    inDoubt = true;
  }

  void lose(SQLException e) {
    failure = failure == null ? e : failure;
    lost = true;
  }

  /** The database is back at a savepoint, and none is set after a failure. */
  void rewound() {
    failure = lost ? failure : null;
    if (rowWaits != null) {
      rowWaits.forget();
    }
  }

  private String afterFailure(String consequence) {
    return "The database has failed earlier in this block ("
        + requireNonNull(failure).getMessage()
        + "), "
        + consequence
        + (lost
            ? "; let the exception leave the block"
            : "; to carry on after a failed statement, run it in a nested atomic(...), and catch the exception outside that");
  }

  @Override
  public void commit() {
    if (failure == null) {
      checkLastTime();
    }
    if (failure != null) {
      throw new StmException(afterFailure("so nothing was committed"), failure);
    }
    try {
      connection().commit();
    } catch (SQLException | RuntimeException e) {
      throw commitFailed(e);
    }
    end(false);
  }

  private void checkLastTime() {
    try {
      if (inDoubt && connection().getMetaData().supportsSavepoints()) {
        connection().setSavepoint(); // which an aborted transaction refuses
      }
      if (rowWaits != null) {
        boundWaits(null); // a deferred constraint may wait for a row
      }
    } catch (SQLException e) {
      lose(e);
    }
  }

  private static StmException commitFailed(Exception e) {
    if (e instanceof SQLException sql && REFUSED.matcher(stateOf(sql)).matches()) {
      return new StmException(
          "The database refused the commit, so nothing was committed: " + e.getMessage(), e);
    }
    String message =
        "The outcome of the database's commit is unknown, and memory was not committed; look the rows up before trying again: "
            + e.getMessage();
    return new StmException(message, new SQLException(message, "08007", e));
  }

  static String stateOf(SQLException e) {
    return Objects.requireNonNullElse(e.getSQLState(), "");
  }

  @Override
  public void rollback() {
    end(true);
  }

  private void end(boolean rollsBack) {
    if (!over) {
      over = true;
      if (borrowed != null) {
        borrowed.giveBack(rollsBack);
      }
    }
  }
}
