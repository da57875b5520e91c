package dev.opaline.stm.spring;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import dev.opaline.stm.engine.Signal;
import org.jspecify.annotations.Nullable;
import org.springframework.core.PriorityOrdered;
import org.springframework.transaction.HeuristicCompletionException;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.support.DefaultTransactionStatus;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * A scope with a block of its own, which it ends in step with the delegate's transaction. The
 * delegate commits and calls its listeners in one call, so this takes part as the last listener
 * before the commit, and the first after it. The others then run inside the block before the
 * commit, and outside it afterwards.
 */
final class BlockScope extends Scope implements TransactionSynchronization, PriorityOrdered {
  private final Rows rows;
  private final MemoryBlock.Terms terms;
  private @Nullable DrivenBlock driven;
  private @Nullable MemoryBlock block;
  private boolean listens;

  /** False if the transaction ends because its status was handed to the delegate itself. */
  private boolean asked;

  private boolean prepared;
  private boolean committed;

  /** What Spring last said of the transaction. */
  private int outcome = STATUS_UNKNOWN;

  /** Why the block is undone, as far as that is known when it is. */
  private Throwable cause = new Outcomes.RollbackOnly();

  /** Whether that is the failure of a step before the commit. */
  private boolean vetoed;

  /** What the block's end has to report. */
  private @Nullable Throwable ending;

  /** Carries a failure through the delegate, which does not roll back for one of Spring's own. */
  private static final class Veto extends RuntimeException {
    private static final long serialVersionUID = 1L;

    Veto(Throwable cause) {
      super(cause);
    }
  }

  BlockScope(
      PlatformTransactionManager delegate,
      TransactionStatus status,
      Rows rows,
      MemoryBlock.Terms terms) {
    super(delegate, status);
    this.rows = rows;
    this.terms = terms;
  }

  /** Those of this manager's transaction, if that has ended and is calling its listeners. */
  static @Nullable OwnRows finishedRowsOf(PlatformTransactionManager manager) {
    for (Scope scope : open().toList()) {
      if (scope instanceof BlockScope own
          && own.rows instanceof OwnRows rows
          && rows.belongTo(manager)) {
        return own.block().isRunning() ? null : rows;
      }
    }
    return null;
  }

  private MemoryBlock block() {
    return requireNonNull(block);
  }

  @Override
  void begin() {
    driven = RUNNER.drive(this::rollBack);
    try {
      block = new MemoryBlock(driven, rows, terms);
      block.setUp();
      listens =
          status.isNewTransaction() && TransactionSynchronizationManager.isSynchronizationActive();
      if (listens) {
        TransactionSynchronizationManager.registerSynchronization(this);
      }
    } catch (Throwable t) {
      try {
        throw Outcomes.rethrow(block == null ? t : undo(t));
      } finally {
        leave();
      }
    }
  }

  @Override
  boolean mayStayOpen() {
    return false;
  }

  @Override
  void leave() {
    requireNonNull(driven).leave();
  }

  @Override
  Throwable undo(Throwable failure) {
    cause = failure;
    asked = true;
    try {
      delegate.rollback(status);
      return undone();
    } catch (RuntimeException | Error e) {
      return Outcomes.overriding(e, undone());
    }
  }

  @Override
  @Nullable Throwable tryCommit(@Nullable Object result) {
    Signal signal = block().isRunning() ? block().tx.signal() : null;
    if (signal != null) {
      return undo(signal);
    }
    asked = true;
    Throwable thrown = null;
    try {
      if (status instanceof DefaultTransactionStatus known
          && known.isGlobalRollbackOnly()
          && !known.isLocalRollbackOnly()) {
        vetoIfItFails(rows::answerInnerFailure);
      }
      boolean commits = !status.isRollbackOnly();
      if (commits && listens) {
        TransactionSynchronizationManager.registerSynchronization(new LastListener());
      } else if (commits) {
        prepare();
      }
      delegate.commit(status);
      if (commits && !listens) {
        afterCommit();
      }
    } catch (Throwable t) {
      thrown = t;
    }
    return committed ? failureAfterCommit(thrown, result) : failureToCommit(thrown);
  }

  private final class LastListener implements TransactionSynchronization {
    @Override
    public void beforeCommit(boolean readOnly) {
      prepare();
      // Another, which also follows those that listeners have registered in the meantime.
      TransactionSynchronizationManager.registerSynchronization(
          new TransactionSynchronization() {
            @Override
            public void beforeCompletion() {
              try {
                checkAgain();
              } catch (Veto e) { // Spring would only log it
                rows.markRollbackOnly();
              }
            }
          });
    }
  }

  private void prepare() {
    vetoIfItFails(
        () -> {
          if (block().hasChecks() && status.isNewTransaction()) {
            status.flush(); // so that they see what the entities' callbacks do
          }
          block().runChecks();
          check();
          rows.beforeCommit(this::checkAgain);
          prepared = true;
        });
  }

  /** Listeners and entities' callbacks may have run SQL or changed memory since the last check. */
  private void checkAgain() {
    if (vetoed) {
      throw new Veto(cause);
    }
    if (block().isRunning()) {
      vetoIfItFails(this::check);
    }
  }

  private void check() {
    if (status.isRollbackOnly()) { // the delegate would commit all the same
      throw Outcomes.markedRollbackOnly();
    }
    block().prepare();
  }

  private void vetoIfItFails(Runnable step) {
    try {
      step.run();
    } catch (Throwable t) {
      cause = t;
      vetoed = true;
      throw new Veto(t);
    }
  }

  private @Nullable Throwable failureAfterCommit(
      @Nullable Throwable ofListener, @Nullable Object result) {
    finish();
    if (ending instanceof PostCommitException ofHook) {
      RuntimeException reported = RUNNER.postCommit(ofHook, result);
      return ofListener == null ? reported : Outcomes.overriding(reported, ofListener);
    }
    if (ending != null) {
      // A listener has failed the block, at a point where nothing can stop this delegate.
      return new HeuristicCompletionException(HeuristicCompletionException.STATE_MIXED, ending);
    }
    return ofListener == null ? null : RUNNER.failedAfterCommit(ofListener, result);
  }

  private @Nullable Throwable failureToCommit(@Nullable Throwable thrown) {
    if (vetoed) {
      return status.isCompleted() ? undone() : undo(cause);
    }
    Throwable ofBlock = undone();
    if (!(ofBlock instanceof Outcomes.RollbackOnly)) {
      return thrown == null || thrown instanceof Signal
          ? ofBlock
          : Outcomes.overriding(ofBlock, thrown);
    }
    Throwable failure =
        thrown != null && prepared
            ? Outcomes.ofFailedCommit(thrown, rows, outcome == STATUS_ROLLED_BACK)
            : thrown;
    return failure == null
        ? Outcomes.unlessRequested(ofBlock)
        : Outcomes.overriding(failure, ofBlock);
  }

  /** Undoes the block if it is still running, and returns what ended it. */
  private Throwable undone() {
    end(cause);
    finish();
    return ending != null ? ending : cause;
  }

  private void end(@Nullable Throwable failure) {
    if (block().isRunning()) {
      try {
        rows.end(failure == null);
      } finally {
        block().end(failure);
      }
    }
  }

  /**
   * Only once the delegate has returned: until then a hook's SQL would join the finished
   * transaction.
   */
  private void finish() {
    Throwable reported = block().finish();
    ending = ending != null ? ending : reported;
  }

  @Override
  public int getOrder() {
    return HIGHEST_PRECEDENCE;
  }

  @Override
  public void beforeCommit(boolean readOnly) {
    if (!asked) {
      prepare();
    }
  }

  @Override
  public void afterCommit() {
    committed = true;
    end(null);
  }

  @Override
  public void afterCompletion(int completion) {
    outcome = completion;
    if (rows.haveCommitted()) {
      afterCommit();
    }
    end(cause);
    if (!asked) {
      finish();
      exit();
    }
  }
}
