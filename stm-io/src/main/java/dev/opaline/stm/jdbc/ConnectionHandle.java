package dev.opaline.stm.jdbc;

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
      case "commit", "abort" -> throw Commands.endsTransaction(name + "()");
      case "setAutoCommit" -> {
        if (Boolean.TRUE.equals(arguments[0])) {
          throw Commands.endsTransaction("setAutoCommit(true)");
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
    Work work = enlistment.work();
    Connection connection = work.loan().connection;
    if (name.startsWith("prepare") && arguments[0] instanceof String sql) {
      Commands.check(sql, connection);
    } else if (name.equals("setTransactionIsolation") && work.hasExecuted()) {
      throw new IllegalStateException( // H2 would commit
          "The isolation level cannot change in the middle of a transaction; set it before the block's first statement");
    }
    work.loan().beforeCall(name);
    return wrap(work, method, ask(work, connection, method, arguments), null);
  }

  private @Nullable Object setSavepoint(Method method, @Nullable Object[] arguments)
      throws Throwable {
    Work work = enlistment.work();
    enlistment.requireWritable();
    work.beforeChange(null);
    Object savepoint = attempt(work, work.connection(), method, arguments);
    work.savepoints.add((Savepoint) Objects.requireNonNull(savepoint), true);
    return savepoint;
  }

  private @Nullable Object endSavepoint(String name, @Nullable Object[] arguments)
      throws SQLException {
    if (arguments.length == 0) {
      throw Commands.endsTransaction("rollback()");
    }
    Work work = enlistment.work();
    int index = work.savepoints.indexOf(arguments[0]);
    try {
      if (name.equals("rollback")) {
        work.savepoints.rollBackTo(index);
      } else {
        work.savepoints.release(index);
      }
    } catch (SQLException e) {
      work.lose(e);
      throw e;
    }
    return null;
  }
}
