package dev.opaline.stm.spring;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.WaitLimits;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.interceptor.DefaultTransactionAttribute;
import org.springframework.transaction.interceptor.DelegatingTransactionAttribute;
import org.springframework.transaction.interceptor.TransactionAttribute;
import org.springframework.transaction.support.CallbackPreferringPlatformTransactionManager;
import org.springframework.transaction.support.TransactionCallback;

/**
 * Makes each of Spring's transactions a {@link dev.opaline.stm.Stm#locking(dev.opaline.stm.Block)
 * locking} block, which commits exactly when the delegate's transaction does. Under Spring Boot,
 * the starter sets it up.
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
  private final PlatformTransactionManager delegate;
  private final Scopes scopes;

  /**
   * Wraps a manager for JDBC, JPA, JTA or anything else. A transaction without a timeout, of its
   * own or from the delegate, waits at most ten seconds for any one transactional object.
   */
  public OpalineTransactionManager(PlatformTransactionManager delegate) {
    this(delegate, WaitLimits.DEFAULT_WAIT);
  }

  /**
   * The same, with another limit than ten seconds.
   *
   * @param maxWait how long a transaction without a timeout waits for any one transactional object
   * @throws IllegalArgumentException unless it is positive
   * @since 1.2
   */
  public OpalineTransactionManager(PlatformTransactionManager delegate, Duration maxWait) {
    this.delegate =
        Arguments.present(delegate, "delegate") instanceof OpalineTransactionManager wrapper
            ? wrapper.delegate
            : delegate;
    if (Arguments.present(maxWait, "longest wait").isNegative() || maxWait.isZero()) {
      throw new IllegalArgumentException("The longest wait must be positive, but is " + maxWait);
    }
    scopes = new Scopes(this.delegate, maxWait);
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
    TransactionDefinition definition = named(given);
    Scope scope = scopes.open(definition, callback.getClass());
    T result;
    try {
      result = call(callback, scope.status, definition);
    } catch (Throwable t) {
      throw Outcomes.rethrow(scope.fail(t));
    }
    scope.commit(result);
    return result;
  }

  /** Spring names a transaction after its method only for managers that take no callback. */
  private static TransactionDefinition named(@Nullable TransactionDefinition given) {
    if (given instanceof DefaultTransactionAttribute attribute && attribute.getName() == null) {
      return new DelegatingTransactionAttribute(attribute) {
        private static final long serialVersionUID = 1L;

        @Override
        public @Nullable String getName() {
          return attribute.getDescriptor();
        }
      };
    }
    return given != null ? given : TransactionDefinition.withDefaults();
  }

  @SuppressWarnings("NullAway") // Spring 7 declares a null result by T, and Spring 6 does not
  private static <T extends @Nullable Object> T call(
      TransactionCallback<T> callback, TransactionStatus status, TransactionDefinition definition) {
    T result = callback.doInTransaction(status);
    // Spring does this, too, only for managers that take no callback.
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

  /**
   * Begins or joins a transaction as {@link #execute} does. The calling thread is then in its block
   * until it calls {@link #commit} or {@link #rollback}.
   *
   * <p>The transaction of a {@code @Transactional} test is the exception, and covers the database
   * alone: each transactional method that takes part in it commits its memory when it returns.
   *
   * @throws IllegalStateException inside a block that may run again
   */
  @Override
  public TransactionStatus getTransaction(@Nullable TransactionDefinition given) {
    TransactionDefinition definition = given != null ? given : TransactionDefinition.withDefaults();
    // As part of another wrapper's delegate, such as a chain, it is covered by that one's block.
    return Scopes.isInDelegate() || TestTransactions.defines(definition)
        ? scopes.beginInDelegate(definition)
        : scopes.open(definition, definition.getClass()).status;
  }

  @Override
  public void commit(TransactionStatus status) {
    Scope scope = Scope.of(status);
    if (scope == null) {
      delegate.commit(status);
    } else {
      scope.commit(null);
    }
  }

  @Override
  public void rollback(TransactionStatus status) {
    Scope scope = Scope.of(status);
    if (scope == null) {
      delegate.rollback(status);
    } else {
      scope.rollBack();
    }
  }

  /** Names the delegate. */
  @Override
  public String toString() {
    return "OpalineTransactionManager[" + delegate + "]";
  }
}
