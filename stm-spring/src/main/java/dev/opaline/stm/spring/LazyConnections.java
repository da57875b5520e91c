package dev.opaline.stm.spring;

import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.sql.Connection;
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
}
