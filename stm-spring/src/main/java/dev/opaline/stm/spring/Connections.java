package dev.opaline.stm.spring;

import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Statement;
import org.springframework.jdbc.datasource.ConnectionHolder;
import org.springframework.transaction.UnexpectedRollbackException;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.util.ClassUtils;

/**
 * After a failed statement, PostgreSQL's {@code commit} rolls back and returns normally, so a
 * method that has caught the failure would commit its memory alone. This asks the server first.
 */
final class Connections {
  private static final boolean HAS_JDBC =
      ClassUtils.isPresent(
          "org.springframework.jdbc.datasource.ConnectionHolder",
          Connections.class.getClassLoader());

  private Connections() {}

  static void requireSound() {
    if (HAS_JDBC) {
      TransactionSynchronizationManager.getResourceMap().values().forEach(Jdbc::requireSound);
    }
  }

  /** Loaded only if spring-jdbc is there. */
  private static final class Jdbc {
    private Jdbc() {}

    static void requireSound(Object resource) {
      if (!(resource instanceof ConnectionHolder holder) || holder.getConnectionHandle() == null) {
        return;
      }
      try {
        Connection connection = holder.getConnection();
        if (connection.getMetaData().getDatabaseProductName().equals("PostgreSQL")) {
          try (Statement statement = connection.createStatement()) {
            statement.execute("select 1");
          }
        }
      } catch (SQLException e) {
        throw new UnexpectedRollbackException(
            "The database can no longer commit this transaction, so memory was rolled back too; to carry on after a failed statement, run it with the propagation NESTED",
            e);
      }
    }
  }
}
