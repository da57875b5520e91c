package dev.opaline.stm.spring;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.sql.Calls;
import dev.opaline.stm.sql.Command;
import dev.opaline.stm.sql.Dialect;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Savepoint;
import java.sql.Statement;
import java.sql.Wrapper;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.jdbc.datasource.ConnectionHolder;
import org.springframework.jdbc.datasource.ConnectionProxy;
import org.springframework.jdbc.datasource.DataSourceUtils;

/**
 * Stands in for a {@link WatchedConnection}, or for a statement, a result set or the metadata of
 * it.
 */
final class StandIn implements InvocationHandler {
  private static final Object[] NO_ARGUMENTS = {};

  private final WatchedConnection owner;

  /** Null for the connection, which may not have been borrowed yet. */
  private final @Nullable Object target;

  /** The one whose object has made this one's, unless this is the connection's. */
  private final @Nullable StandIn maker;

  private final Object proxy;

  /** What a statement has been prepared with, or has in its batch. */
  private List<Command> prepared = List.of();

  private List<Command> batched = List.of();

  private StandIn(
      WatchedConnection owner, Class<?> type, @Nullable Object target, @Nullable StandIn maker) {
    this.owner = owner;
    this.target = target;
    this.maker = maker;
    proxy = Calls.proxy(type, this);
  }

  static Connection of(WatchedConnection owner) {
    return (Connection) new StandIn(owner, ConnectionProxy.class, null, null).proxy;
  }

  static @Nullable WatchedConnection ownerOf(Connection connection) {
    return Proxy.isProxyClass(connection.getClass())
            && Proxy.getInvocationHandler(connection) instanceof StandIn standIn
        ? standIn.owner
        : null;
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // a stand-in equals only itself
  public @Nullable Object invoke(Object self, Method method, @Nullable Object @Nullable [] given)
      throws Throwable {
    @Nullable Object[] arguments = given == null ? NO_ARGUMENTS : given;
    String name = method.getName();
    if (name.equals("equals") || name.equals("hashCode")) {
      return name.equals("equals")
          ? (Object) (proxy == arguments[0])
          : (Object) System.identityHashCode(proxy);
    }
    if (method.getDeclaringClass() == Wrapper.class
        && arguments[0] instanceof Class<?> type
        && type.isInstance(proxy)) {
      return name.equals("unwrap") ? proxy : true;
    }
    return target == null ? onConnection(method, arguments) : onPart(target, method, arguments);
  }

  private @Nullable Object onConnection(Method method, @Nullable Object[] arguments)
      throws Throwable {
    String name = method.getName();
    if (name.equals("getTargetConnection")) {
      return owner.real();
    }
    if (name.equals("close")) { // a data source may keep its own connection open
      DataSourceUtils.doCloseConnection(owner.real(), owner.source);
      return null;
    }
    if (!owner.isWatched()) {
      return wrap(method, passOn(owner.real(), method, arguments), List.of());
    }
    switch (name) {
      case "commit" -> owner.commit();
      case "rollback" -> {
        if (arguments.length == 0) {
          owner.rollback();
        } else {
          owner.rollBackTo((Savepoint) requireNonNull(arguments[0]));
        }
      }
      case "releaseSavepoint" -> owner.release((Savepoint) requireNonNull(arguments[0]));
      case "setAutoCommit" -> owner.setAutoCommit(Boolean.TRUE.equals(arguments[0]));
      default -> {
        return passOnToConnection(method, arguments);
      }
    }
    return null;
  }

  private @Nullable Object passOnToConnection(Method method, @Nullable Object[] arguments)
      throws Throwable {
    String name = method.getName();
    owner.borrowFor(method);
    if (name.equals("setSavepoint")) {
      owner.beforeWork();
    } else if (name.equals("setTransactionIsolation")
        && owner.transaction().dialect() == Dialect.H2) {
      owner.requireNoChangedMemory("On H2, a change of the isolation level");
    }
    List<Command> commands = name.startsWith("prepare") ? commandsIn(arguments) : List.of();
    Object result =
        name.startsWith("prepare")
            ? attempt(owner.real(), method, arguments)
            : passOn(owner.real(), method, arguments);
    if (result instanceof Savepoint savepoint) {
      owner.noteSavepoint(savepoint);
      // Spring names those of NESTED, which no SQL uses.
      if (arguments.length == 1
          && arguments[0] instanceof String given
          && !given.startsWith(ConnectionHolder.SAVEPOINT_NAME_PREFIX)) {
        owner.commands().noteSavepoint(given);
      }
    }
    return wrap(method, result, commands);
  }

  private @Nullable Object onPart(Object part, Method method, @Nullable Object[] arguments)
      throws Throwable {
    String name = method.getName();
    if (owner.isWatched() && Calls.executes(name)) {
      return wrap(method, execute(part, method, arguments), List.of());
    }
    if (owner.isWatched() && Calls.fetches(name)) {
      return attempt(part, method, arguments);
    }
    if (name.equals("addBatch") && owner.isWatched()) {
      List<Command> added = commandsIn(arguments);
      batched =
          added.isEmpty() ? batched : Stream.concat(batched.stream(), added.stream()).toList();
    } else if (name.equals("clearBatch")) {
      batched = List.of();
    }
    return wrap(method, passOn(part, method, arguments), List.of());
  }

  private @Nullable Object execute(Object part, Method method, @Nullable Object[] arguments)
      throws Throwable {
    List<Command> commands = arguments.length > 0 ? commandsIn(arguments) : prepared;
    if (method.getName().endsWith("Batch") && !batched.isEmpty()) {
      commands = batched;
      batched = List.of();
    }
    boolean ends = false;
    for (Command command : commands) {
      ends |= owner.commands().before(command);
    }
    owner.beforeWork();
    if (ends) {
      owner.noteEarlyEnd(); // first, since a failed change of the schema commits too
    }
    Object result = attempt(part, method, arguments);
    if (!ends) {
      owner.transaction().noteWork();
    }
    for (Command command : commands) {
      owner.commands().after(command);
      if (command.kind() == Command.Kind.SETS_AUTO_COMMIT) {
        owner.noteAutoCommit();
      }
    }
    return result;
  }

  private @Nullable Object attempt(Object part, Method method, @Nullable Object[] arguments)
      throws Throwable {
    try {
      return passOn(part, method, arguments);
    } catch (SQLException e) {
      owner.transaction().noteFailure(e);
      throw e;
    }
  }

  private List<Command> commandsIn(@Nullable Object[] arguments) throws SQLException {
    return arguments.length > 0 && arguments[0] instanceof String sql
        ? Command.in(sql, owner.transaction())
        : List.of();
  }

  /** Whatever leads back to the connection is wrapped in turn. */
  private @Nullable Object wrap(Method method, @Nullable Object result, List<Command> commands)
      throws SQLException {
    Class<?> type = method.getReturnType();
    if (result == null || type.isPrimitive()) {
      return result;
    }
    if (type == Connection.class) {
      StandIn first = this;
      while (first.maker != null) {
        first = first.maker;
      }
      return first.proxy;
    }
    if (type == Statement.class && maker != null && maker.target instanceof Statement) {
      return maker.proxy;
    }
    if (type == ResultSet.class
        || type == DatabaseMetaData.class
        || Statement.class.isAssignableFrom(type)) {
      StandIn made = new StandIn(owner, type, result, this);
      made.prepared = commands;
      return made.proxy;
    }
    if (owner.isWatched() && Calls.bypasses(method, result)) {
      owner.noteBypass();
    }
    return result;
  }

  @SuppressWarnings("NullAway") // on JDK 17 it cannot see the elements' annotation in another jar
  static @Nullable Object passOn(Object to, Method method, @Nullable Object[] arguments)
      throws Throwable {
    return Calls.passOn(to, method, arguments);
  }
}
