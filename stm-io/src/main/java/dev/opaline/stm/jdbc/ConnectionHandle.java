package dev.opaline.stm.jdbc;

import dev.opaline.stm.sql.WatchedTransaction;
import java.lang.reflect.Method;
import java.sql.Connection;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The connection that a block gets. */
final class ConnectionHandle extends Handle {
  private ConnectionHandle(Enlistment enlistment) {
    super(enlistment);
  }

  static Connection of(Enlistment enlistment) {
    return new ConnectionHandle(enlistment).as(Connection.class);
  }

  @Override
  @Nullable Object call(Object proxy, Method method, @Nullable Object[] arguments)
      throws Throwable {
    String name = method.getName();
    return switch (name) {
      case "close" -> null;
      case "isClosed" -> enlistment.hasEnded();
      case "commit", "abort" -> throw EarlyEnds.endsTransaction(name + "()");
      case "setAutoCommit" -> {
        if (Boolean.TRUE.equals(arguments[0])) {
          throw EarlyEnds.endsTransaction("setAutoCommit(true)");
        }
        yield null;
      }
      case "rollback", "releaseSavepoint" -> endSavepoint(name, arguments);
      case "setSavepoint" -> setSavepoint(method, arguments);
      default -> passOn(method, arguments);
    };
  }

  private @Nullable Object passOn(Method method, @Nullable Object[] arguments) throws Throwable {
    String name = method.getName();
    JdbcTransaction transaction = enlistment.transaction();
    Connection connection = transaction.borrowed().connection;
    if (name.startsWith("prepare") && arguments[0] instanceof String sql) {
      EarlyEnds.check(sql, transaction.watched());
      return wrap(transaction, method, prepare(transaction, method, arguments), null);
    }
    if (name.equals("setTransactionIsolation") && transaction.hasExecuted()) {
      throw new IllegalStateException( // H2 would commit
          "The isolation level cannot change in the middle of a transaction; set it before the block's first statement");
    }
    transaction.borrowed().beforeCall(name);
    return wrap(transaction, method, ask(transaction, connection, method, arguments), null);
  }

  /**
   * Some drivers show the statement to the database already. A failure then harms no transaction.
   */
  private static @Nullable Object prepare(
      JdbcTransaction transaction, Method method, @Nullable Object[] arguments) throws Throwable {
    long start = System.nanoTime();
    try {
      return ask(transaction, transaction.watched().connection, method, arguments);
    } catch (SQLException e) {
      transaction.afterFailedStatement(e, start);
      throw e;
    }
  }

  private @Nullable Object setSavepoint(Method method, @Nullable Object[] arguments)
      throws Throwable {
    JdbcTransaction transaction = enlistment.transaction();
    enlistment.requireWritable();
    transaction.beforeChange(null);
    Object savepoint = attempt(transaction, transaction.connection(), method, arguments);
    transaction.savepoints().addUsers((Savepoint) Objects.requireNonNull(savepoint));
    return savepoint;
  }

  private @Nullable Object endSavepoint(String name, @Nullable Object[] arguments)
      throws SQLException {
    if (arguments.length == 0) {
      throw EarlyEnds.endsTransaction("rollback()");
    }
    JdbcTransaction transaction = enlistment.transaction();
    WatchedTransaction watched = transaction.borrowed().watched;
    try {
      if (name.equals("rollback")) {
        transaction.savepoints().rollBackToUsers(arguments[0]);
      } else {
        transaction.savepoints().releaseUsers(arguments[0]);
      }
    } catch (SQLException e) {
      if (name.equals("rollback")) {
        watched.lose(e);
        throw e;
      }
      watched.doubt(); // some drivers cannot release one at all, which does no harm
    }
    return null;
  }
}
