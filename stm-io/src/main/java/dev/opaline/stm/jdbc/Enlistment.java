package dev.opaline.stm.jdbc;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Cleanup;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimits;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Objects;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;

/**
 * What one attempt has to do with one pool. It outlasts a {@link JdbcTransaction} that a nested
 * block has begun and undone, and then begins another.
 */
final class Enlistment extends Cleanup {
  static final BlockRunner RUNNER = BlockRunner.installedBy(Stm.class);

  final Transaction tx;
  final Connection handle = ConnectionHandle.of(this);
  private final DataSource pool;
  private BorrowedConnection.@Nullable Login login;
  private @Nullable JdbcTransaction transaction;

  /** Descriptors are reused, so the same one may be running a later attempt. */
  private boolean ended;

  private Enlistment(Transaction tx, DataSource pool) {
    this.tx = tx;
    this.pool = pool;
    tx.afterEnd(this);
  }

  static Enlistment of(Transaction tx, DataSource pool) {
    return RUNNER.callOf(tx).attachment(pool, () -> new Enlistment(tx, pool));
  }

  @Override
  protected void run() {
    ended = true;
  }

  boolean isAtWork() {
    return transaction != null && !transaction.isOver();
  }

  boolean hasEnded() {
    return ended;
  }

  Connection connect(BorrowedConnection.@Nullable Login wanted) throws SQLException {
    if (isAtWork() && !Objects.equals(login, wanted)) {
      throw new IllegalStateException(
          "This block has a connection already, under another login; give the second login a block of its own");
    }
    login = wanted;
    transaction().connection();
    return handle;
  }

  /** The database transaction, which begins now if there is none. */
  JdbcTransaction transaction() {
    requireInBlock();
    JdbcTransaction current = transaction;
    if (current == null || current.isOver()) {
      if (tx.phase != Transaction.RUNNING) {
        throw outsideItsBlock();
      }
      requireWritable();
      current = new JdbcTransaction(tx);
      Stm.commitWith(current); // first: whatever is borrowed is then sure to be returned
      transaction = current;
      RUNNER
          .callOf(tx)
          .limits()
          .limitEachWait(WaitLimits.DEFAULT_WAIT); // it waits only if it runs once
      current.borrow(pool, login);
    }
    return current;
  }

  @SuppressWarnings("ReferenceEquality") // a descriptor stands for its thread
  void requireInBlock() {
    boolean inBlock =
        Transaction.active() == tx && (tx.phase == Transaction.RUNNING || !tx.isNested());
    if (!inBlock || ended) {
      throw outsideItsBlock();
    }
    tx.throwIfSignalled(); // an attempt that is lost should take no more row locks
  }

  void requireWritable() {
    if (tx.isReadOnly()) {
      throw new IllegalStateException(
          "A snapshot or readOnly block cannot use a database, whose transaction it would have to commit; use atomic(...), or query before the block");
    }
  }

  static IllegalStateException outsideItsBlock() {
    return new IllegalStateException(
        "A connection or statement is used outside the block that got it: after that was committed or undone, in a subtask, or on another thread; call getConnection() where it is needed");
  }
}
