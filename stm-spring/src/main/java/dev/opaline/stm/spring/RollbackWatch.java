package dev.opaline.stm.spring;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.sql.Connection;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.SQLTransactionRollbackException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.sql.Wrapper;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import javax.sql.DataSource;
import org.jspecify.annotations.Nullable;
import org.springframework.jdbc.datasource.ConnectionHolder;
import org.springframework.jdbc.datasource.ConnectionProxy;
import org.springframework.jdbc.datasource.DataSourceUtils;
import org.springframework.util.ReflectionUtils;

/**
 * Notices that a database has rolled a transaction back by itself. After a deadlock, H2 and MySQL
 * begin another one and later commit that, and JDBC has no way to ask. The only sign is the
 * statement's exception, which the method may catch; so this stands in for Spring's connection.
 */
final class RollbackWatch {
  /** It is protected, and another holder in this one's place would not be the manager's. */
  private static final Method SET_CONNECTION =
      Objects.requireNonNull(
          ReflectionUtils.findMethod(ConnectionHolder.class, "setConnection", Connection.class));

  static {
    ReflectionUtils.makeAccessible(SET_CONNECTION);
  }

  private final DataSource source;
  private final Connection real;
  private final Object standIn;
  private @Nullable SQLException rollback;

  /** Savepoints that were set after that, and so prove nothing. */
  private final Set<Object> setSince = new HashSet<>();

  private RollbackWatch(DataSource source, Connection real) {
    this.source = source;
    this.real = real;
    standIn = new Watcher(real, null).as(ConnectionProxy.class);
  }

  /** Watches the holder's connection from now on. Nobody must have been given it yet. */
  static void start(DataSource source, ConnectionHolder holder) {
    Object standIn = new RollbackWatch(source, holder.getConnection()).standIn;
    ReflectionUtils.invokeMethod(SET_CONNECTION, holder, standIn);
  }

  /** Throws the exception by which the database has said that it rolled back, if it has. */
  static void requireNone(Connection connection) throws SQLException {
    RollbackWatch watch = of(connection);
    if (watch != null && watch.rollback != null) {
      throw watch.rollback;
    }
  }

  private static @Nullable RollbackWatch of(Connection connection) {
    return Proxy.isProxyClass(connection.getClass())
            && Proxy.getInvocationHandler(connection) instanceof Watcher watcher
        ? watcher.watch()
        : null;
  }

  /** Stands in for the connection, a statement or a result set. */
  private final class Watcher implements InvocationHandler {
    private final Object target;

    /** What stands in for the object that has made this one. */
    private final @Nullable Object maker;

    Watcher(Object target, @Nullable Object maker) {
      this.target = target;
      this.maker = maker;
    }

    RollbackWatch watch() {
      return RollbackWatch.this;
    }

    Object as(Class<?> type) {
      return Proxy.newProxyInstance(
          ConnectionProxy.class.getClassLoader(), new Class<?>[] {type}, this);
    }

    @Override
    @SuppressWarnings("ReferenceEquality") // a stand-in equals only itself
    public @Nullable Object invoke(Object proxy, Method method, @Nullable Object @Nullable [] given)
        throws Throwable {
      String name = method.getName();
      if (given != null && name.equals("equals")) {
        return proxy == given[0];
      }
      if (given != null
          && method.getDeclaringClass() == Wrapper.class
          && given[0] instanceof Class<?> type
          && type.isInstance(proxy)) {
        return name.equals("unwrap") ? proxy : true;
      }
      if (proxy == standIn && given == null) {
        switch (name) {
          case "getTargetConnection" -> {
            return real;
          }
          case "close" -> { // a data source may keep its own connection open
            DataSourceUtils.doCloseConnection(real, source);
            return null;
          }
          case "rollback" ->
              rollback = new SQLException("The connection's rollback() was called", rollback);
          default -> {}
        }
      }
      Object result = passOn(method, given);
      if (rollback != null && result instanceof Savepoint) {
        setSince.add(result);
      } else if (given != null && name.equals("rollback") && !setSince.contains(given[0])) {
        rollback = null; // the savepoint was still there, so no more than a statement was undone
      }
      return watched(proxy, method.getReturnType(), result);
    }

    private @Nullable Object passOn(Method method, @Nullable Object @Nullable [] given)
        throws Throwable {
      try {
        return method.invoke(target, given);
      } catch (InvocationTargetException e) {
        if (e.getCause() instanceof SQLException failure && saysRolledBack(failure)) {
          rollback = failure;
        }
        throw Objects.requireNonNullElse(e.getCause(), e);
      }
    }

    private @Nullable Object watched(Object proxy, Class<?> type, @Nullable Object result) {
      if (result == null) {
        return null;
      }
      if (type == Connection.class) {
        return standIn;
      }
      if (type == Statement.class && maker instanceof Statement) {
        return maker;
      }
      boolean reachesServer = type == ResultSet.class || Statement.class.isAssignableFrom(type);
      return reachesServer ? new Watcher(result, proxy).as(type) : result;
    }
  }

  /** A batch's exception has the failed statement's as its cause, or next in line. */
  private static boolean saysRolledBack(SQLException failure) {
    for (Throwable each : failure) {
      if (each instanceof SQLTransactionRollbackException
          || (each instanceof SQLException sql
              && String.valueOf(sql.getSQLState()).startsWith("40"))) {
        return true;
      }
    }
    return false;
  }
}
