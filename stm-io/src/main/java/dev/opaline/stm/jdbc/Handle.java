package dev.opaline.stm.jdbc;

import dev.opaline.stm.sql.Calls;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.SQLFeatureNotSupportedException;
import java.sql.Statement;
import java.sql.Wrapper;
import org.jspecify.annotations.Nullable;

/**
 * Stands between a block and one of the driver's objects. Whatever leads back to the connection is
 * wrapped in turn, so the block cannot reach the real one by accident.
 */
abstract class Handle implements InvocationHandler {
  private static final Object[] NO_ARGUMENTS = {};

  final Enlistment enlistment;

  Handle(Enlistment enlistment) {
    this.enlistment = enlistment;
  }

  final <T> T as(Class<T> type) {
    return Calls.proxy(type, this);
  }

  /** Any call but those that every handle answers alike. */
  abstract @Nullable Object call(Object proxy, Method method, @Nullable Object[] arguments)
      throws Throwable;

  @Override
  @SuppressWarnings("ReferenceEquality") // a handle equals only itself
  public final @Nullable Object invoke(
      Object proxy, Method method, @Nullable Object @Nullable [] given) throws Throwable {
    @Nullable Object[] arguments = given == null ? NO_ARGUMENTS : given;
    String name = method.getName();
    if (method.getDeclaringClass() == Object.class) {
      return switch (name) {
        case "equals" -> proxy == arguments[0];
        case "hashCode" -> System.identityHashCode(proxy);
        default -> "A block's " + proxy.getClass().getInterfaces()[0].getSimpleName();
      };
    }
    if (method.getDeclaringClass() == Wrapper.class
        && arguments[0] instanceof Class<?> type
        && type.isInstance(proxy)) {
      return name.equals("unwrap") ? proxy : true;
    }
    return call(proxy, method, arguments);
  }

  /** Makes a call that changes nothing, as far as we can tell. */
  @SuppressWarnings("NullAway") // on JDK 17 it cannot see the elements' annotation in another jar
  static @Nullable Object ask(
      JdbcTransaction transaction, Object target, Method method, @Nullable Object[] arguments)
      throws Throwable {
    try {
      return Calls.passOn(target, method, arguments);
    } catch (Throwable t) {
      // It may have gone to the server, though most such failures are the driver's own.
      transaction.watched().doubt();
      throw t;
    }
  }

  /** Makes a call whose failure keeps the block from committing. */
  static @Nullable Object attempt(
      JdbcTransaction transaction, Object target, Method method, @Nullable Object[] arguments)
      throws Throwable {
    long start = System.nanoTime();
    try {
      return ask(transaction, target, method, arguments);
    } catch (SQLException e) {
      if (!(e instanceof SQLFeatureNotSupportedException)) {
        transaction.watched().noteFailure(e);
        transaction.afterFailedStatement(e, start);
      }
      throw e;
    }
  }

  /**
   * What to give the block for the result of a call.
   *
   * @param statement the handle of the statement that the result comes from, if any
   */
  final @Nullable Object wrap(
      JdbcTransaction transaction,
      Method method,
      @Nullable Object result,
      @Nullable Object statement)
      throws SQLException {
    Class<?> type = method.getReturnType();
    if (result == null || type.isPrimitive() || type == String.class) {
      return result;
    }
    if (type == Connection.class) {
      return enlistment.handle;
    }
    if (Statement.class.isAssignableFrom(type) && statement != null) {
      return statement;
    }
    if (Statement.class.isAssignableFrom(type)) {
      transaction.borrowed().opened((Statement) result);
    } else if (type != ResultSet.class && type != DatabaseMetaData.class) {
      if (Calls.bypasses(method, result)) {
        transaction.beforeChange(null);
        transaction.watched().doubt();
        transaction.watched().noteWork();
        transaction.savepoints().coverEveryBlock();
      }

      return result;
    }
    return new PartHandle(enlistment, transaction, result, statement).as(type);
  }
}
