package dev.opaline.stm.spring;

import static dev.opaline.stm.spring.OpalineTransactionManager.RUNNER;

import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.springframework.core.PriorityOrdered;
import org.springframework.transaction.HeuristicCompletionException;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * Ends a block in step with the delegate's transaction. The delegate commits and calls its
 * listeners in one call, so this takes part as the last listener before the commit, and the first
 * after it. The others then run inside the block before the commit, and outside it afterwards.
 */
final class Completion implements TransactionSynchronization, PriorityOrdered {
  private final PlatformTransactionManager delegate;
  private final DrivenBlock block;
  private final TransactionStatus status;
  private boolean running;
  private boolean hooksAreDue;
  private boolean listens;
  private boolean committing;
  private boolean prepared;
  private boolean committed;

  /** What Spring last said of the transaction. */
  private int outcome = STATUS_UNKNOWN;

  /** Why the block is undone, as far as that is known when it is. */
  private Throwable cause = new Outcomes.RollbackOnly();

  /** What the block's end has to report. */
  private @Nullable Throwable ending;

  /** Carries a failure through the delegate, which does not roll back for one of Spring's own. */
  private static final class Veto extends RuntimeException {
    private static final long serialVersionUID = 1L;

    Veto(Throwable cause) {
      super(cause);
    }
  }

  Completion(PlatformTransactionManager delegate, DrivenBlock block, TransactionStatus status) {
    this.delegate = delegate;
    this.block = block;
    this.status = status;
  }

  Transaction begin(@Nullable String name, @Nullable Duration timeout) {
    listens =
        status.isNewTransaction() && TransactionSynchronizationManager.isSynchronizationActive();
    if (listens) {
      TransactionSynchronizationManager.registerSynchronization(this);
    }
    Transaction tx = block.begin(name, timeout);
    running = true;
    return tx;
  }

  /** Undoes both, and returns what to throw. */
  Throwable rollBack(Throwable failure) {
    cause = failure;
    try {
      delegate.rollback(status);
      return undone();
    } catch (RuntimeException | Error e) {
      return Outcomes.overriding(e, undone());
    }
  }

  /**
   * Commits both, or else neither. Returns what to throw, if anything.
   *
   * @param lastCheck may throw, once all of the user's code before the commit has run
   */
  @Nullable Throwable commit(@Nullable Object result, Runnable lastCheck) {
    Throwable thrown = null;
    try {
      boolean commits = !status.isRollbackOnly();
      committing = commits;
      if (commits && listens) {
        TransactionSynchronizationManager.registerSynchronization(
            new TransactionSynchronization() {
              @Override
              public void beforeCommit(boolean readOnly) {
                prepare(lastCheck);
              }
            });
      } else if (commits) {
        prepare(lastCheck);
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

  private void prepare(Runnable lastCheck) {
    try {
      block.runChecks();
      lastCheck.run();
      // A listener may have set this, and the delegate would commit all the same.
      if (status.isRollbackOnly()) {
        throw new UnexpectedRollbackException(
            "Transaction rolled back because it has been marked as rollback-only");
      }
      Connections.requireSound();
      block.prepare();
      prepared = true;
    } catch (Throwable t) {
      cause = t;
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
      // A listener has caught the engine's signal, at a point where nothing can stop the delegate.
      return new HeuristicCompletionException(HeuristicCompletionException.STATE_MIXED, ending);
    }
    return ofListener == null ? null : RUNNER.failedAfterCommit(ofListener, result);
  }

  private @Nullable Throwable failureToCommit(@Nullable Throwable thrown) {
    if (thrown instanceof Veto) {
      return status.isCompleted() ? undone() : rollBack(cause);
    }
    Throwable ofBlock = undone();
    if (ofBlock instanceof Outcomes.RollbackOnly) {
      Throwable failure =
          thrown != null && prepared
              ? Outcomes.ofFailedCommit(thrown, outcome == STATUS_ROLLED_BACK)
              : thrown;
      for (Throwable ofHook : ofBlock.getSuppressed()) {
        failure =
            failure == null
                ? new StmException("A rollback action failed, and nothing was committed", ofHook)
                : Outcomes.overriding(failure, ofHook);
      }
      return failure;
    }
    return thrown == null || thrown instanceof Signal
        ? ofBlock
        : Outcomes.overriding(ofBlock, thrown);
  }

  /** Undoes the block if it is still running, and returns what ended it. */
  private Throwable undone() {
    end(cause);
    finish();
    return ending != null ? ending : cause;
  }

  private void end(@Nullable Throwable failure) {
    if (running) {
      running = false;
      hooksAreDue = true;
      block.end(failure);
    }
  }

  /**
   * Only once the delegate has returned: until then a hook's SQL would join the finished
   * transaction.
   */
  private void finish() {
    if (hooksAreDue) {
      hooksAreDue = false;
      ending = block.finish();
    }
  }

  @Override
  public int getOrder() {
    return HIGHEST_PRECEDENCE;
  }

  @Override
  public void afterCommit() {
    committed = true;
    end(null);
  }

  @Override
  public void afterCompletion(int completion) {
    outcome = completion;
    end(cause);
    if (committing && !prepared) {
      Connections.rollBack(delegate);
    }
  }
}
