package dev.opaline.stm.spring;

import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.List;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;
import org.springframework.jdbc.datasource.ConnectionHolder;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionSystemException;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.support.ResourceTransactionManager;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.util.ClassUtils;

/** What has to be known of the JDBC connections that Spring has bound to the thread. */
final class Connections {
  private static final boolean HAS_JDBC =
      ClassUtils.isPresent(
          "org.springframework.jdbc.datasource.ConnectionHolder",
          Connections.class.getClassLoader());

  private Connections() {}

  /** What Spring has bound to the thread at the moment. */
  static List<Object> bound() {
    return List.copyOf(TransactionSynchronizationManager.getResourceMap().values());
  }

  /** Follows the begin of a transaction, so that {@link #requireSound} can tell later. */
  static void watchAllBut(List<Object> boundBefore) {
    if (HAS_JDBC) {
      TransactionSynchronizationManager.getResourceMap()
          .forEach(
              (key, resource) -> {
                if (!boundBefore.contains(resource)) {
                  Jdbc.watch(key, resource);
                }
              });
    }
  }

  /**
   * Keeps a method that has caught a failure from committing its memory alone. After any failed
   * statement, PostgreSQL's {@code commit} rolls back and returns normally, so this asks the server
   * first. For deadlocks, see {@link RollbackWatch}.
   */
  static void requireSound() {
    if (HAS_JDBC) {
      TransactionSynchronizationManager.getResourceMap().values().forEach(Jdbc::requireSound);
    }
  }

  /**
   * If a listener throws a {@code TransactionException} before the commit, Spring does not roll
   * back. It then turns auto-commit on again, which would commit.
   */
  static void rollBack(PlatformTransactionManager delegate) {
    if (HAS_JDBC && delegate instanceof ResourceTransactionManager manager) {
      Jdbc.rollBack(TransactionSynchronizationManager.getResource(manager.getResourceFactory()));
    }
  }

  /**
   * Whether the delegate is for JDBC, on a {@code TDataSource}. This module does not need stm-io.
   */
  static boolean joinBlocks(PlatformTransactionManager delegate) {
    return delegate instanceof ResourceTransactionManager manager
        && manager.getResourceFactory().getClass().getPackageName().equals("dev.opaline.stm.jdbc");
  }

  /** Loaded only if spring-jdbc is there. */
  private static final class Jdbc {
    private Jdbc() {}

    static void rollBack(@Nullable Object resource) {
      try {
        if (resource instanceof ConnectionHolder holder && !holder.getConnection().isClosed()) {
          holder.getConnection().rollback();
        }
      } catch (SQLException e) {
        throw new TransactionSystemException("JDBC rollback failed", e);
      }
    }

    static void watch(Object key, Object resource) {
      if (key instanceof DataSource source
          && resource instanceof ConnectionHolder holder
          && holder.getConnectionHandle() != null) {
        RollbackWatch.start(source, holder);
      }
    }

    static void requireSound(Object resource) {
      if (!(resource instanceof ConnectionHolder holder) || holder.getConnectionHandle() == null) {
        return;
      }
      try {
        Connection connection = holder.getConnection();
        RollbackWatch.requireNone(connection);
        if (connection.getMetaData().getDatabaseProductName().equals("PostgreSQL")) {
          try (Statement statement = connection.createStatement()) {
            statement.execute("select 1");
          }
        }
      } catch (SQLException e) {
        throw new UnexpectedRollbackException(
            "The database can no longer commit this transaction, so memory was rolled back too; after a deadlock, run it all again, and to carry on after another failed statement, run that with the propagation NESTED",
            e);
      }
    }
  }
}
