package dev.opaline.stm.spring;

import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NESTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NEVER;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_NOT_SUPPORTED;
import static org.springframework.transaction.TransactionDefinition.PROPAGATION_SUPPORTS;
import static org.springframework.transaction.TransactionDefinition.TIMEOUT_DEFAULT;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Suspension;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.support.AbstractPlatformTransactionManager;
import org.springframework.transaction.support.CallbackPreferringPlatformTransactionManager;
import org.springframework.transaction.support.TransactionCallback;
import org.springframework.transaction.support.TransactionSynchronizationManager;

/**
 * Makes each {@code @Transactional} method and {@code TransactionTemplate} callback a {@link
 * Stm#locking(dev.opaline.stm.Block) locking} block, which commits exactly when the delegate's
 * transaction does.
 *
 * <pre>{@code
 * @Bean
 * PlatformTransactionManager transactionManager(DataSource pool) {
 *   return new OpalineTransactionManager(new JdbcTransactionManager(pool));
 * }
 * }</pre>
 *
 * <p>Rollback rules, rollback-only, read-only and timeouts apply to memory too. {@code
 * REQUIRES_NEW} is a subtask, and {@code NESTED} a nested block. A deadlock or timeout in memory
 * arrives as a kind of {@link org.springframework.dao.ConcurrencyFailureException}, and a failure
 * after the commit as a {@link dev.opaline.stm.PostCommitException}.
 */
public final class OpalineTransactionManager
    implements CallbackPreferringPlatformTransactionManager {
  static final BlockRunner RUNNER = BlockRunner.installedBy(Stm.class);

  private final PlatformTransactionManager delegate;
  private final AtomicBoolean warned = new AtomicBoolean();

  /**
   * Wraps a manager for JDBC, JPA, JTA or anything else. A transaction without a timeout, of its
   * own or from the delegate, waits at most ten seconds for any one transactional object.
   */
  public OpalineTransactionManager(PlatformTransactionManager delegate) {
    this.delegate =
        Arguments.present(delegate, "delegate") instanceof OpalineTransactionManager wrapper
            ? wrapper.delegate
            : delegate;
  }

  /**
   * {@inheritDoc}
   *
   * @throws IllegalStateException inside a block that may run again
   */
  @Override
  public <T extends @Nullable Object> T execute(
      @Nullable TransactionDefinition given, TransactionCallback<T> callback) {
    Arguments.present(callback, "callback");
    TransactionDefinition definition = given != null ? given : TransactionDefinition.withDefaults();
    Transaction tx = Transaction.running();
    Scope<T> scope = new Scope<>(delegate, definition, callback);
    TransactionStatus status = begin(tx, definition);
    int propagation = definition.getPropagationBehavior();
    if (mayGoWithout(definition)
        && !status.isNewTransaction()
        && !TransactionSynchronizationManager.isActualTransactionActive()) {
      return scope.runWithout(
          status, propagation == PROPAGATION_NOT_SUPPORTED && tx != null && tx.runsOnce());
    }
    if (tx != null && !status.isNewTransaction()) {
      scope.requireSameFate(tx, status);
      return status.hasSavepoint() ? scope.runNested(tx, status) : scope.runAsPart(status);
    }
    if (tx != null && propagation == PROPAGATION_NESTED && scope.isOwn(tx)) {
      return scope.runNested(tx, status); // JTA nests without savepoints
    }
    if (!status.isNewTransaction()) {
      warnOnce();
    }
    return scope.runAsBlock(status, timeoutOf(definition));
  }

  private static boolean mayGoWithout(TransactionDefinition definition) {
    int propagation = definition.getPropagationBehavior();
    return propagation == PROPAGATION_SUPPORTS
        || propagation == PROPAGATION_NOT_SUPPORTED
        || propagation == PROPAGATION_NEVER;
  }

  /** The delegate works outside the block, so that a {@code TDataSource} passes through for it. */
  private TransactionStatus begin(@Nullable Transaction tx, TransactionDefinition definition) {
    if (tx != null) {
      tx.throwIfSignalled();
      if (!tx.runsOnce() && !mayGoWithout(definition)) {
        throw new IllegalStateException(
            "A Spring transaction cannot start inside a snapshot or a block that may run again, since it would commit each time; call atomic(...) inside the transactional method instead");
      }
    }
    Suspension suspension = Suspension.begin();
    try {
      return delegate.getTransaction(definition);
    } finally {
      suspension.resume();
    }
  }

  private @Nullable Duration timeoutOf(TransactionDefinition definition) {
    int seconds = definition.getTimeout();
    if (seconds == TIMEOUT_DEFAULT
        && delegate instanceof AbstractPlatformTransactionManager known) {
      seconds = known.getDefaultTimeout();
    }
    return seconds < 0 ? null : Duration.ofSeconds(seconds);
  }

  /**
   * Begins a transaction of the delegate alone, as Spring's test support does. It does not cover
   * memory: each transactional method that takes part in it commits its memory when it returns, and
   * that stays if the database is then rolled back. The first such method logs a warning.
   *
   * @throws IllegalStateException inside a block that may run again
   */
  @Override
  public TransactionStatus getTransaction(@Nullable TransactionDefinition definition) {
    return begin(
        Transaction.running(),
        definition != null ? definition : TransactionDefinition.withDefaults());
  }

  private void warnOnce() {
    if (!warned.getAndSet(true)) {
      System.getLogger(OpalineTransactionManager.class.getName())
          .log(
              System.Logger.Level.WARNING,
              "A transactional method takes part in a transaction that does not cover memory: one that was begun by getTransaction, as a test's is, or has completed. Its memory commits when it returns, even if the database is then rolled back. To cover memory, begin with @Transactional or a TransactionTemplate.");
    }
  }

  @Override
  public void commit(TransactionStatus status) {
    delegate.commit(status);
  }

  @Override
  public void rollback(TransactionStatus status) {
    delegate.rollback(status);
  }
}
