package dev.opaline.stm.spring;

import dev.opaline.stm.sql.Calls;
import dev.opaline.stm.sql.Command;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.sql.Connection;
import java.sql.SQLException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ReflectionUtils;

/**
 * Takes the place of the connection inside Hibernate's session, which has no call for watching
 * native queries. Only SQL that may act on the transaction goes through a {@link StandIn}.
 */
final class ProviderConnection implements InvocationHandler {
  private static final ClassValue<Optional<Field>> PHYSICAL =
      new ClassValue<>() {
        @Override
        protected Optional<Field> computeValue(Class<?> logical) {
          return Optional.ofNullable(
                  ReflectionUtils.findField(logical, "physicalConnection", Connection.class))
              .filter(Field::trySetAccessible);
        }
      };

  private final WatchedConnection owner;
  private final Object logical;
  private final Field field;
  private final Connection real;
  private final Connection proxy = Calls.proxy(Connection.class, this);

  private ProviderConnection(
      WatchedConnection owner, Object logical, Field field, Connection real) {
    this.owner = owner;
    this.logical = logical;
    this.field = field;
    this.real = real;
  }

  /** Null under another provider, and if the session has no connection yet. */
  static @Nullable ProviderConnection putInto(JpaTransaction session, WatchedConnection owner) {
    Object logical = session.logicalConnection();
    Field field = logical == null ? null : PHYSICAL.get(logical.getClass()).orElse(null);
    if (logical == null
        || field == null
        || !(ReflectionUtils.getField(field, logical) instanceof Connection real)) {
      return null;
    }
    owner.transaction(); // which keeps the real one
    ProviderConnection made = new ProviderConnection(owner, logical, field, real);
    ReflectionUtils.setField(field, logical, made.proxy);
    return made;
  }

  @SuppressWarnings("ReferenceEquality") // the very proxy
  void remove() {
    if (ReflectionUtils.getField(field, logical) == proxy) {
      ReflectionUtils.setField(field, logical, real);
    }
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // a proxy equals only itself
  public @Nullable Object invoke(Object self, Method method, @Nullable Object @Nullable [] given)
      throws Throwable {
    @Nullable Object[] arguments = given == null ? new Object[0] : given;
    if (method.getName().equals("equals")) {
      return proxy == arguments[0];
    }
    return StandIn.passOn(
        owner.isWatched() && mayBeCommand(method, arguments) ? StandIn.of(owner) : real,
        method,
        arguments);
  }

  private boolean mayBeCommand(Method method, @Nullable Object[] arguments) throws SQLException {
    owner.borrowFor(method);
    return method.getName().equals("createStatement")
        || (method.getName().equals("setSavepoint") && arguments.length == 1)
        || (method.getName().startsWith("prepare")
            && arguments[0] instanceof String sql
            && !Command.in(sql, owner.transaction()).isEmpty());
  }
}
