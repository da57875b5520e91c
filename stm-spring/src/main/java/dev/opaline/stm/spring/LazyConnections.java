package dev.opaline.stm.spring;

import dev.opaline.stm.engine.Suspension;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import org.springframework.jdbc.datasource.LazyConnectionDataSourceProxy;
import org.springframework.util.ReflectionUtils;

/**
 * Looks into the connections of a {@code LazyConnectionDataSourceProxy}, which has no call for
 * that.
 */
final class LazyConnections {
  private static final ClassValue<Optional<Method>> HAS_TARGET =
      new ClassValue<>() {
        @Override
        protected Optional<Method> computeValue(Class<?> handler) {
          return Optional.of(handler)
              .filter(type -> type.getEnclosingClass() == LazyConnectionDataSourceProxy.class)
              .map(type -> ReflectionUtils.findMethod(type, "hasTargetConnection"))
              .filter(Method::trySetAccessible);
        }
      };

  private LazyConnections() {}

  /** Whether it is one that has not borrowed a real connection yet. */
  static boolean isUnfetched(Connection connection) {
    if (!Proxy.isProxyClass(connection.getClass())) {
      return false;
    }
    InvocationHandler handler = Proxy.getInvocationHandler(connection);
    Method hasTarget = HAS_TARGET.get(handler.getClass()).orElse(null);
    return hasTarget != null
        && Boolean.FALSE.equals(ReflectionUtils.invokeMethod(hasTarget, handler));
  }

  /**
   * Has it borrow one now, if this call would. That is done outside the block, so that a {@code
   * TDataSource} behind it passes through, as it does for a transaction that is not lazy.
   */
  static void borrowFor(Method method, Connection connection) throws SQLException {
    String name = method.getName();
    boolean borrows =
        name.startsWith("prepare")
            || name.startsWith("create")
            || name.equals("setSavepoint")
            || name.equals("getMetaData")
            || name.equals("unwrap");
    if (borrows && isUnfetched(connection)) {
      Suspension suspension = Suspension.begin();
      try {
        connection.getMetaData();
      } finally {
        suspension.resume();
      }
    }
  }
}
