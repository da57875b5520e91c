package dev.opaline.stm.spring;

import static dev.opaline.stm.spring.OpalineTransactionManager.RUNNER;

import dev.opaline.stm.Decider;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimits;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.interceptor.TransactionAttribute;
import org.springframework.transaction.support.TransactionCallback;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * One callback, and the ways to run it in a transaction that the delegate has just begun or joined.
 */
final class Scope<T extends @Nullable Object> {
  private final PlatformTransactionManager delegate;
  private final TransactionDefinition definition;
  private final TransactionCallback<T> callback;

  /** From before the delegate began. */
  private final List<Object> boundBefore = Connections.bound();

  /** Takes the place of a block's decider, so that no second outside system can. */
  private static final class Owner implements Decider {
    private @Nullable PlatformTransactionManager delegate;

    /** A failure after which nobody knows what the database has kept. */
    private @Nullable Throwable fatal;

    static Owner of(Transaction tx) {
      return RUNNER.callOf(tx).attachment(Owner.class, Owner::new);
    }

    void requireSound() {
      if (fatal != null) {
        throw new UnexpectedRollbackException(
            "Transaction rolled back because a savepoint has failed", fatal);
      }
    }

    @Override
    public void commit() {}

    @Override
    public void rollback() {}
  }

  Scope(
      PlatformTransactionManager delegate,
      TransactionDefinition definition,
      TransactionCallback<T> callback) {
    this.delegate = delegate;
    this.definition = definition;
    this.callback = callback;
  }

  /** Whether the block is that of one of this delegate's transactions. */
  @SuppressWarnings("ReferenceEquality") // the very manager
  boolean isOwn(Transaction tx) {
    return Owner.of(tx).delegate == delegate;
  }

  /** In a block that commits at another time than the transaction, memory and rows would part. */
  void requireSameFate(Transaction tx, TransactionStatus status) {
    if (!isOwn(tx)
        && (Owner.of(tx).delegate != null || Subtask.isOne(tx))
        && !definition.isReadOnly()) {
      throw Outcomes.rethrow(
          rollBack(
              status,
              new IllegalStateException(
                  "A transactional method cannot join its transaction from a subtask, or from another manager's transaction, whose memory commits at another time; use REQUIRES_NEW")));
    }
  }

  /** For a scope that has no transaction. */
  T runWithout(TransactionStatus status, boolean setsBlockAside) {
    return setsBlockAside
        ? RUNNER.<T>drive(unused -> runWithout(status, false))
        : complete(status, this::callUnbound);
  }

  /**
   * While synchronization is on, {@code JdbcTemplate} keeps its first connection for the whole
   * scope, and a block would not get its own from a {@code TDataSource}.
   */
  private T callUnbound(TransactionStatus status) {
    if (!Connections.joinBlocks(delegate)
        || !TransactionSynchronizationManager.isSynchronizationActive()
        || !TransactionSynchronizationManager.getSynchronizations().isEmpty()) {
      return call(status);
    }
    TransactionSynchronizationManager.clearSynchronization();
    try {
      return call(status);
    } finally {
      TransactionSynchronizationManager.initSynchronization();
    }
  }

  /** In the running block, whose fate it shares. */
  T runAsPart(TransactionStatus status) {
    return complete(status, this::call);
  }

  private T complete(TransactionStatus status, Function<TransactionStatus, T> body) {
    T result;
    try {
      result = body.apply(status);
    } catch (Throwable t) {
      throw Outcomes.rethrow(rollBack(status, t));
    }
    delegate.commit(status);
    return result;
  }

  /** As a nested block, which is undone whenever the database goes back to its savepoint. */
  T runNested(Transaction tx, TransactionStatus status) {
    List<T> result = new ArrayList<>(1);
    try {
      Stm.locking(
          () -> {
            result.add(call(status));
            if (status.isRollbackOnly()) {
              throw new Outcomes.RollbackOnly();
            }
            endSavepoint(tx, () -> delegate.commit(status));
          });
    } catch (Outcomes.RollbackOnly e) {
      endSavepoint(tx, () -> delegate.commit(status)); // which rolls back, and may complain
    } catch (Throwable t) {
      if (!status.isCompleted()) {
        endSavepoint(tx, () -> delegate.rollback(status));
      }
      throw Outcomes.rethrow(t);
    }
    return result.get(0);
  }

  /** If the step fails, nobody knows what the database has kept, so all must be rolled back. */
  private static void endSavepoint(Transaction tx, Runnable step) {
    try {
      step.run();
    } catch (RuntimeException | Error e) {
      if (!(e instanceof UnexpectedRollbackException)) {
        Owner.of(tx).fatal = e;
      }
      throw e;
    }
  }

  /** As a block of its own, or a subtask of the running one. */
  T runAsBlock(TransactionStatus status, @Nullable Duration timeout) {
    return RUNNER.<T>drive(block -> drive(block, status, timeout));
  }

  private T drive(DrivenBlock block, TransactionStatus status, @Nullable Duration timeout) {
    Completion completion = new Completion(delegate, block, status);
    T result;
    try {
      Connections.watchAllBut(boundBefore);
      Transaction tx = completion.begin(definition.getName(), timeout);
      RUNNER.callOf(tx).limits().limitEachWait(WaitLimits.DEFAULT_WAIT);
      Owner.of(tx).delegate = delegate;
      Stm.commitWith(Owner.of(tx));
      if (definition.isReadOnly()) {
        tx.makeReadOnly(false);
      }
      result = call(status);
      // The method may have caught the signal, or have a rule to commit in spite of it.
      tx.throwIfSignalled();
    } catch (Throwable t) {
      throw Outcomes.rethrow(completion.rollBack(t));
    }
    Throwable failure = completion.commit(result, Owner.of(Transaction.acquire())::requireSound);
    if (failure != null) {
      throw Outcomes.rethrow(failure);
    }
    return result;
  }

  @SuppressWarnings("NullAway") // Spring 7 declares a null result by T, and Spring 6 does not
  private T call(TransactionStatus status) {
    T result = callback.doInTransaction(status);
    // Spring does this only for managers that take no callback.
    if (result instanceof Future<?> future
        && definition instanceof TransactionAttribute rules
        && future.isDone()
        && !future.isCancelled()) {
      try {
        future.get();
      } catch (ExecutionException e) {
        if (rules.rollbackOn(Objects.requireNonNullElse(e.getCause(), e))) {
          status.setRollbackOnly();
        }
      } catch (InterruptedException e) {
        Thread.currentThread().interrupt();
      }
    }
    return result;
  }

  private Throwable rollBack(TransactionStatus status, Throwable cause) {
    try {
      delegate.rollback(status);
      return cause;
    } catch (RuntimeException | Error e) {
      return Outcomes.overriding(e, cause);
    }
  }
}
