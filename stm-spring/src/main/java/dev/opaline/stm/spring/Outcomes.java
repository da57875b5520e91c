package dev.opaline.stm.spring;

import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.TransactionTimeoutException;
import java.lang.reflect.UndeclaredThrowableException;
import java.sql.SQLException;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.springframework.dao.CannotAcquireLockException;
import org.springframework.dao.PessimisticLockingFailureException;
import org.springframework.transaction.TransactionSystemException;
import org.springframework.transaction.UnexpectedRollbackException;

/** The exceptions by which a transaction's caller learns how it has ended. */
final class Outcomes {
  /**
   * The SQL states by which a database says that it has refused: a constraint or a trigger, a
   * transaction that it has rolled back, a lock that was not to be had.
   */
  private static final Pattern REFUSED =
      Pattern.compile("(2[2357]|4[24]|P0)...|40(?!003)...|55P03");

  /** Its SQL state stands for any timeout with other drivers, even that of a commit. */
  private static final int H2_LOCK_TIMEOUT = 50200;

  /** Undoes a block whose method has returned normally. It never reaches a caller. */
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
      throw new PessimisticLockingFailureException(t.getMessage(), t);
    }
    if (t instanceof TransactionTimeoutException) {
      throw new CannotAcquireLockException(t.getMessage(), t);
    }
    if (t instanceof Error error) {
      throw error;
    }
    throw t instanceof RuntimeException unchecked ? unchecked : new UndeclaredThrowableException(t);
  }

  /** Returns the first, which now also tells of the second. */
  @SuppressWarnings("ReferenceEquality") // an exception cannot suppress itself
  static Throwable overriding(Throwable first, Throwable second) {
    if (first != second) {
      first.addSuppressed(second);
    }
    return first;
  }

  /**
   * What the delegate's commit has thrown, or an exception that says that the outcome is unknown.
   *
   * @param rolledBack whether Spring says so; it does after any rollback that follows a failure
   */
  static Throwable ofFailedCommit(Throwable thrown, boolean rolledBack) {
    if (thrown instanceof UnexpectedRollbackException || thrown instanceof Error) {
      return thrown;
    }
    List<SQLException> ofDatabase =
        Stream.iterate(thrown, Objects::nonNull, Throwable::getCause)
            .limit(100)
            .filter(SQLException.class::isInstance)
            .map(SQLException.class::cast)
            .toList();
    boolean known =
        ofDatabase.isEmpty() ? rolledBack : ofDatabase.stream().anyMatch(Outcomes::isRefusal);
    return known
        ? thrown
        : new TransactionSystemException(
            "The outcome of the database's commit is unknown, and memory was not committed; look the rows up before trying again",
            thrown);
  }

  private static boolean isRefusal(SQLException e) {
    String state = String.valueOf(e.getSQLState());
    return REFUSED.matcher(state).matches()
        || (state.equals("HYT00") && e.getErrorCode() == H2_LOCK_TIMEOUT);
  }
}
