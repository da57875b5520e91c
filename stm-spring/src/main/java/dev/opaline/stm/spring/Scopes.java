package dev.opaline.stm.spring;

import static java.util.Objects.requireNonNull;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NESTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NEVER;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NOT_SUPPORTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_SUPPORTS;
import static org.springframework.transaction.TransactionDefinition.TIMEOUT_DEFAULT;

import dev.opaline.stm.engine.ReadHabits;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Suspension;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.support.AbstractPlatformTransactionManager;
import org.springframework.transaction.support.DefaultTransactionStatus;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/** Begins or joins one delegate's transactions, and picks what each means for memory. */
final class Scopes {
  /** Methods whose names fall into one place share what is learnt of them, which does no harm. */
  private static final int HABIT_PLACES = 1024;

  private static final ThreadLocal<@Nullable Boolean> IN_DELEGATE = new ThreadLocal<>();

  private final PlatformTransactionManager delegate;
  private final Duration maxWait;
  private final AtomicReferenceArray<@Nullable ReadHabits> habits =
      new AtomicReferenceArray<>(HABIT_PLACES);
  private final AtomicBoolean warned = new AtomicBoolean();

  Scopes(PlatformTransactionManager delegate, Duration maxWait) {
    this.delegate = delegate;
    this.maxWait = maxWait;
  }

  /** Whether some wrapper's delegate is beginning a transaction on this thread. */
  static boolean isInDelegate() {
    return IN_DELEGATE.get() != null;
  }

  /**
   * @param caller tells the transaction from others if it has no name
   */
  Scope open(TransactionDefinition definition, Class<?> caller) {
    Transaction tx = Transaction.running();
    MemoryBlock running = tx == null ? null : MemoryBlock.of(tx);
    boolean isOwn = running != null && running.rows.belongTo(delegate);
    int propagation = definition.getPropagationBehavior();
    if (isOwn && running != null && propagation == PROPAGATION_NESTED) {
      return openNested(running, definition);
    }
    Map<Object, Object> boundBefore =
        new HashMap<>(TransactionSynchronizationManager.getResourceMap());
    TransactionStatus status = beginInDelegate(definition);
    try {
      if (!hasTransaction(status, definition)) {
        boolean suspends =
            propagation == PROPAGATION_NOT_SUPPORTED
                && tx != null
                && tx.runsOnce()
                && (running == null || isOwn);
        return new BareScope(delegate, status, suspends).enter();
      }
      if (status.isNewTransaction() || tx == null) {
        Rows rows = status.isNewTransaction() ? new OwnRows(delegate, boundBefore) : joinedRows();
        MemoryBlock.Terms terms =
            new MemoryBlock.Terms(
                definition, timeoutOf(definition), maxWait, habitsOf(definition, caller));
        return new BlockScope(delegate, status, rows, terms).enter();
      }
      if (running == null && Subtask.isOne(tx) && !definition.isReadOnly()) {
        throw new IllegalStateException(
            "A transactional method cannot join its transaction from a subtask, whose memory commits at another time; use REQUIRES_NEW");
      }
      if (isOwn || (running == null && TestTransactions.isActive())) {
        return (status.hasSavepoint()
                ? new NestedScope(delegate, status, tx)
                : new Scope(delegate, status))
            .enter();
      }
      return new GuestScope(delegate, status, tx).enter();
    } catch (Throwable t) {
      throw Outcomes.rethrow(abandon(status, t));
    }
  }

  /** The block stays in place meanwhile, so that it learns of the delegate's savepoint. */
  private Scope openNested(MemoryBlock running, TransactionDefinition definition) {
    running.tx.throwIfSignalled();
    TransactionStatus status = callDelegate(definition);
    try {
      return new NestedScope(delegate, status, running.tx).enter();
    } catch (Throwable t) {
      throw Outcomes.rethrow(abandon(status, t));
    }
  }

  private Throwable abandon(TransactionStatus status, Throwable cause) {
    try {
      if (!status.isCompleted()) {
        delegate.rollback(status);
      }
      return cause;
    } catch (RuntimeException | Error e) {
      return Outcomes.overriding(e, cause);
    }
  }

  /** The delegate works outside the block, so that a {@code TDataSource} passes through for it. */
  TransactionStatus beginInDelegate(TransactionDefinition definition) {
    Transaction tx = Transaction.running();
    if (tx != null) {
      tx.throwIfSignalled();
      if (!tx.runsOnce() && !mayGoWithout(definition)) {
        throw new IllegalStateException(
            "A Spring transaction cannot start inside a snapshot or a block that may run again, since it would commit each time; call atomic(...) inside the transactional method instead");
      }
    }
    Suspension suspension = Suspension.begin();
    try {
      return callDelegate(definition);
    } finally {
      suspension.resume();
    }
  }

  private TransactionStatus callDelegate(TransactionDefinition definition) {
    Boolean before = IN_DELEGATE.get();
    IN_DELEGATE.set(true);
    try {
      return delegate.getTransaction(definition);
    } finally {
      IN_DELEGATE.set(before);
    }
  }

  private static boolean mayGoWithout(TransactionDefinition definition) {
    int propagation = definition.getPropagationBehavior();
    return propagation == PROPAGATION_SUPPORTS
        || propagation == PROPAGATION_NOT_SUPPORTED
        || propagation == PROPAGATION_NEVER;
  }

  /** The thread's own flag may be that of another manager, so it is the last resort. */
  private static boolean hasTransaction(
      TransactionStatus status, TransactionDefinition definition) {
    return status instanceof DefaultTransactionStatus known
        ? known.hasTransaction()
        : !mayGoWithout(definition)
            || status.isNewTransaction()
            || TransactionSynchronizationManager.isActualTransactionActive();
  }

  /** For a method that joins a transaction in no block. */
  private Rows joinedRows() {
    OwnRows finished = BlockScope.finishedRowsOf(delegate);
    if (finished != null) {
      return new FinishedRows(finished);
    }
    boolean isTests = TestTransactions.isActive();
    if (isTests && !warned.getAndSet(true)) {
      System.getLogger(OpalineTransactionManager.class.getName())
          .log(
              System.Logger.Level.WARNING,
              "A test's transaction does not cover memory: each transactional method commits its memory when it returns, even if the rows are then rolled back. Make your refs anew for each test.");
    }
    return new ForeignRows(delegate, isTests);
  }

  private @Nullable Duration timeoutOf(TransactionDefinition definition) {
    int seconds = definition.getTimeout();
    if (seconds == TIMEOUT_DEFAULT
        && delegate instanceof AbstractPlatformTransactionManager known) {
      seconds = known.getDefaultTimeout();
    }
    return seconds < 0 ? null : Duration.ofSeconds(seconds);
  }

  private ReadHabits habitsOf(TransactionDefinition definition, Class<?> caller) {
    String name = Objects.requireNonNullElse(definition.getName(), caller.getName());
    int place = Math.floorMod(name.hashCode(), HABIT_PLACES);
    if (habits.get(place) == null) {
      habits.compareAndSet(place, null, new ReadHabits());
    }
    return requireNonNull(habits.get(place));
  }
}
