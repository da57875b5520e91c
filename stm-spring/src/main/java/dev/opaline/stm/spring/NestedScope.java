package dev.opaline.stm.spring;

import dev.opaline.stm.engine.BlockRunner.DrivenNesting;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.IllegalTransactionStateException;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.UnexpectedRollbackException;

/** A nested block, which is undone whenever the database goes back to the delegate's savepoint. */
final class NestedScope extends Scope {
  private final Transaction tx;
  private final @Nullable MemoryBlock block;
  private final DrivenNesting level;

  NestedScope(PlatformTransactionManager delegate, TransactionStatus status, Transaction tx) {
    super(delegate, status);
    this.tx = tx;
    block = MemoryBlock.of(tx);
    level = RUNNER.driveNested(tx);
  }

  @Override
  void begin() {
    if (block != null && status.hasSavepoint()) {
      block.rows.giveSavepointToNestedBlock();
    }
  }

  @Override
  @Nullable Throwable tryCommit(@Nullable Object result) {
    if (!level.isOpen()) {
      return undo(
          new IllegalTransactionStateException(
              "The block in which this nested transaction was begun has ended; end it inside that block"));
    }
    Signal signal = tx.signal();
    if (signal != null) {
      return undo(signal);
    }
    boolean commits = !status.isRollbackOnly();
    Throwable failure = endSavepoint(() -> delegate.commit(status)); // which may roll back
    if (commits && failure == null) {
      level.keep();
    }
    return failure;
  }

  @Override
  Throwable undo(Throwable cause) {
    Throwable failure = endSavepoint(() -> delegate.rollback(status));
    Signal signal = tx.signal(); // whatever the method made of it
    return failure != null
        ? Outcomes.overriding(failure, cause)
        : signal != null && level.isOpen() ? signal : cause;
  }

  /** If the step fails, nobody knows what the database has kept, so all must be rolled back. */
  private @Nullable Throwable endSavepoint(Runnable step) {
    try {
      step.run();
      return null;
    } catch (RuntimeException | Error e) {
      if (block != null && !(e instanceof UnexpectedRollbackException)) {
        block.doom(e);
      }
      return e;
    }
  }

  @Override
  void merge() {
    if (level.isOpen()) {
      level.keep();
    }
  }

  @Override
  void leave() {
    level.undo();
  }
}
