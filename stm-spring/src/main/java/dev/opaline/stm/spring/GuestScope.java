package dev.opaline.stm.spring;

import dev.opaline.stm.engine.BlockRunner.DrivenNesting;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;

/**
 * Joins a transaction from a block that commits at another time, such as that of a second manager's
 * transaction. It may do anything but change memory.
 */
final class GuestScope extends Scope {
  private final Transaction tx;
  private final DrivenNesting level;
  private final int start;

  GuestScope(PlatformTransactionManager delegate, TransactionStatus status, Transaction tx) {
    super(delegate, status);
    this.tx = tx;
    start = tx.writeMarks().mark();
    level = RUNNER.driveNested(tx);
  }

  @Override
  @Nullable Throwable tryCommit(@Nullable Object result) {
    try {
      merge();
    } catch (RuntimeException | Error e) {
      return undo(e);
    }
    return super.tryCommit(result);
  }

  @Override
  void merge() {
    if (!level.isOpen()) {
      return;
    }
    if (tx.writeMarks().hasWriteSince(start)) {
      throw new IllegalStateException(
          "A method that changes memory cannot join its transaction from another manager's transaction, or from a block, whose memory commits at another time; use REQUIRES_NEW");
    }
    level.keep();
  }

  @Override
  void leave() {
    level.undo();
  }
}
