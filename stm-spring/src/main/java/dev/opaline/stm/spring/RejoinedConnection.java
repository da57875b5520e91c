package dev.opaline.stm.spring;

import dev.opaline.stm.sql.Eviction;
import dev.opaline.stm.sql.SqlErrors;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Savepoint;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.TransactionSystemException;

/** The connection of a finished transaction, while a listener's method has joined that. */
final class RejoinedConnection {
  private final WatchedConnection connection;
  private boolean restoresAutoCommit;
  private boolean restoresReadOnly;

  /** Sets the method's statements apart from those that the listener has left uncommitted. */
  private @Nullable Savepoint start;

  /** From now on, statements do not commit one by one. */
  RejoinedConnection(WatchedConnection connection) {
    this.connection = connection;
    try {
      if (connection.exists() && !connection.real().isClosed()) {
        restoresAutoCommit = connection.real().getAutoCommit();
        if (restoresAutoCommit) {
          // A driver may ignore that flag under auto-commit, and the listener may rely on it.
          restoresReadOnly = connection.real().isReadOnly();
          if (restoresReadOnly) {
            connection.real().setReadOnly(false);
          }
          connection.real().setAutoCommit(false);
        } else if (connection.isBorrowed()
            && connection.real().getMetaData().supportsSavepoints()) {
          start = connection.real().setSavepoint();
        }
      }
    } catch (SQLException e) {
      connection.transaction().lose(e);
    }
  }

  void commit() {
    try {
      if (connection.isBorrowed() && !connection.real().getAutoCommit()) {
        connection.commitForGood();
      }
    } catch (SQLException e) {
      throw new TransactionSystemException(
          connection.isOutcomeUnknown() ? SqlErrors.UNKNOWN_OUTCOME : "JDBC commit failed", e);
    }
  }

  void end(boolean rollsBack) {
    if (rollsBack && connection.isBorrowed() && !tryGoBackToStart()) {
      connection.rollBackOrEvict();
    }
    if (restoresAutoCommit) {
      Connection real = connection.real();
      try {
        if (!real.isClosed()) {
          real.setAutoCommit(true);
          if (restoresReadOnly) {
            real.setReadOnly(true);
          }
        }
      } catch (SQLException e) {
        Eviction.evict(real, connection.source, e);
      }
    }
    connection.stopWatching();
  }

  private boolean tryGoBackToStart() {
    if (start == null) {
      return false;
    }
    try {
      connection.real().rollback(start);
      return true;
    } catch (SQLException e) {
      return false; // it is gone, with the transaction
    }
  }
}
