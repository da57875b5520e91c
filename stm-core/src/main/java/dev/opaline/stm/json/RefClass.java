package dev.opaline.stm.json;

import java.lang.reflect.Constructor;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Makes and sets refs without naming their class, whose package names this one. */
final class RefClass {
  final Class<?> type;

  /** A primitive type, or {@code Object} for a {@code TRef}. */
  final Class<?> valueClass;

  private final Constructor<?> constructor;
  private final Method setter;

  RefClass(Class<?> type) {
    this.type = type;
    try {
      valueClass = type.getMethod("get").getReturnType();
      constructor = type.getConstructor(valueClass);
      setter = type.getMethod("set", valueClass);
    } catch (NoSuchMethodException e) {
      throw new LinkageError(type.getName(), e);
    }
  }

  /** Whether the user's mix-in for a ref's class names a constructor or a setter to read it by. */
  static boolean saysHowToRead(@Nullable Class<?> mixIn) {
    return mixIn != null
        && Stream.concat(
                Stream.of(mixIn.getDeclaredConstructors()), Stream.of(mixIn.getDeclaredMethods()))
            .anyMatch(member -> member.getParameterCount() > 0 && !member.isSynthetic());
  }

  /** Null stands for no ref, unless the ref can hold it. */
  @Nullable Object make(@Nullable Object value) {
    try {
      return value == null && valueClass.isPrimitive() ? null : constructor.newInstance(value);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(constructor.toString(), e);
    }
  }

  /** Returns the ref. */
  Object set(Object ref, @Nullable Object value) {
    try {
      setter.invoke(ref, value);
      return ref;
    } catch (InvocationTargetException e) {
      if (e.getCause() instanceof RuntimeException refusal) {
        throw refusal;
      }
      throw e.getCause() instanceof Error error ? error : new LinkageError(setter.toString(), e);
    } catch (IllegalAccessException e) {
      throw new LinkageError(setter.toString(), e);
    }
  }
}
