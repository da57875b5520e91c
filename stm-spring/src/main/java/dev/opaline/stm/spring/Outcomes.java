package dev.opaline.stm.spring;

import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.sql.SqlErrors;
import java.lang.reflect.UndeclaredThrowableException;
import java.sql.SQLException;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.dao.CannotAcquireLockException;
import org.springframework.dao.PessimisticLockingFailureException;
import org.springframework.transaction.TransactionSystemException;
import org.springframework.transaction.UnexpectedRollbackException;

/** The exceptions by which a transaction's caller learns how it has ended. */
final class Outcomes {
  /** Undoes a block whose method has not failed. It never reaches a caller. */
  static final class RollbackOnly extends RuntimeException {
    private static final long serialVersionUID = 1L;

    RollbackOnly() {
      super(null, null, true, false);
    }
  }

  private Outcomes() {}

  /** Throws {@code t}, or what Spring's users expect in its place. */
  static RuntimeException rethrow(Throwable t) {
    if (t instanceof DeadlockException) {
      throw new PessimisticLockingFailureException(
          t.getMessage()
              + ". The transaction was rolled back; have @Retryable run it again, or use objects in one order",
          t);
    }
    if (t instanceof TransactionTimeoutException) {
      throw new CannotAcquireLockException(
          t.getMessage()
              + ". @Retryable can run it again; and if waiting transactions use up the pool, put a LazyConnectionDataSourceProxy in front of that",
          t);
    }
    if (t instanceof Error error) {
      throw error;
    }
    throw t instanceof RuntimeException unchecked ? unchecked : new UndeclaredThrowableException(t);
  }

  static UnexpectedRollbackException markedRollbackOnly() {
    return new UnexpectedRollbackException(
        "Transaction rolled back because it has been marked as rollback-only");
  }

  static UnexpectedRollbackException cannotCommit(SQLException why) {
    return new UnexpectedRollbackException(
        "The database can no longer commit this transaction, so memory was rolled back too; after a deadlock, run it all again, and to carry on after another failed statement, run that with the propagation NESTED",
        why);
  }

  /** Returns the first, which now also tells of the second. */
  @SuppressWarnings("ReferenceEquality") // an exception cannot suppress itself
  static Throwable overriding(Throwable first, Throwable second) {
    if (first != second) {
      Stream.of(second instanceof RollbackOnly ? second.getSuppressed() : new Throwable[] {second})
          .forEach(first::addSuppressed);
    }
    return first;
  }

  /** What to throw after a rollback, which is nothing if that was asked for and all went well. */
  static @Nullable Throwable unlessRequested(Throwable ending) {
    if (!(ending instanceof RollbackOnly)) {
      return ending;
    }
    return Stream.of(ending.getSuppressed())
        .reduce(Outcomes::overriding)
        .map(
            first -> new StmException("A rollback action failed, and nothing was committed", first))
        .orElse(null);
  }

  /**
   * What the delegate's commit has thrown, or an exception that says that the outcome is unknown.
   */
  static Throwable ofFailedCommit(Throwable thrown, Rows rows, boolean rolledBack) {
    boolean isKnown =
        thrown instanceof UnexpectedRollbackException
            || thrown instanceof Error
            || !rows.isOutcomeUnknown(thrown, rolledBack);
    return isKnown ? thrown : new TransactionSystemException(SqlErrors.UNKNOWN_OUTCOME, thrown);
  }

  static List<SQLException> sqlCausesOf(Throwable thrown) {
    return Stream.iterate(thrown, Objects::nonNull, Throwable::getCause)
        .limit(100)
        .filter(SQLException.class::isInstance)
        .map(SQLException.class::cast)
        .toList();
  }
}
