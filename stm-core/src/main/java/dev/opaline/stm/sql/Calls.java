package dev.opaline.stm.sql;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.sql.Blob;
import java.sql.Clob;
import java.sql.Connection;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Makes proxies and passes their calls on. What nearly every transaction does takes a short cut,
 * since reflection would cost more than all the rest of a block.
 */
public final class Calls {
  private static final MethodHandle NEW_CONNECTION = constructorOf(Connection.class);
  private static final MethodHandle NEW_PREPARED = constructorOf(PreparedStatement.class);

  private Calls() {}

  public static <T> T proxy(Class<T> type, InvocationHandler handler) {
    try {
      return type.cast(
          type == Connection.class
              ? (Object) NEW_CONNECTION.invokeExact(handler)
              : type == PreparedStatement.class
                  ? (Object) NEW_PREPARED.invokeExact(handler)
                  : anyProxy(type, handler));
    } catch (RuntimeException | Error e) {
      throw e;
    } catch (Throwable t) {
      throw new LinkageError("A proxy's constructor throws nothing", t);
    }
  }

  private static Object anyProxy(Class<?> type, InvocationHandler handler) {
    return Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, handler);
  }

  private static MethodHandle constructorOf(Class<?> type) {
    MethodType takesHandler = MethodType.methodType(void.class, InvocationHandler.class);
    try {
      return MethodHandles.publicLookup()
          .findConstructor(anyProxy(type, (proxy, method, given) -> proxy).getClass(), takesHandler)
          .asType(takesHandler.changeReturnType(Object.class));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(type.getName(), e);
    }
  }

  /** Whether a method of this name, on a statement or a result set, has the database run SQL. */
  public static boolean executes(String method) {
    return method.startsWith("execute")
        || method.equals("insertRow")
        || method.equals("updateRow")
        || method.equals("deleteRow");
  }

  /** Whether it goes on with a statement that may still be running, and so may yet fail. */
  public static boolean fetches(String method) {
    return method.equals("next") || method.equals("getMoreResults");
  }

  /**
   * Whether the result of a call is an object of the driver's, through which rows can be changed
   * unseen.
   */
  public static boolean bypasses(Method method, @Nullable Object result) {
    return method.getName().equals("unwrap")
        || result instanceof Blob
        || result instanceof Clob
        || (result instanceof ResultSet && method.getReturnType() != ResultSet.class);
  }

  /** Calls the method, and throws what it throws. */
  @SuppressWarnings("NullAway") // the proxy has boxed the primitives
  public static @Nullable Object passOn(Object target, Method method, @Nullable Object[] arguments)
      throws Throwable {
    Class<?> owner = method.getDeclaringClass();
    String name = method.getName();
    if (owner == PreparedStatement.class) {
      PreparedStatement statement = (PreparedStatement) target;
      switch (name) {
        case "executeUpdate" -> {
          return statement.executeUpdate();
        }
        case "executeQuery" -> {
          return statement.executeQuery();
        }
        case "setInt" -> statement.setInt((int) arguments[0], (int) arguments[1]);
        case "setLong" -> statement.setLong((int) arguments[0], (long) arguments[1]);
        case "setString" -> statement.setString((int) arguments[0], (String) arguments[1]);
        default -> {
          return reflect(target, method, arguments);
        }
      }
      return null;
    }
    if (owner == Connection.class && arguments.length == 1 && name.equals("prepareStatement")) {
      return ((Connection) target).prepareStatement((String) arguments[0]);
    }
    if (owner == ResultSet.class && name.equals("next")) {
      return ((ResultSet) target).next();
    }
    if (owner == Statement.class && name.equals("close")) {
      ((Statement) target).close();
      return null;
    }
    return reflect(target, method, arguments);
  }

  private static @Nullable Object reflect(
      Object target, Method method, @Nullable Object[] arguments) throws Throwable {
    try {
      return method.invoke(target, arguments);
    } catch (InvocationTargetException e) {
      throw Objects.requireNonNullElse(e.getCause(), e);
    }
  }
}
