package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Array;
import org.jspecify.annotations.Nullable;

/**
 * Kotlin's functions that change or copy a range of an array, through the transaction. The range is
 * given by the last two parameters, if those are numbers, and is otherwise the whole array.
 */
public final class KotlinArrayCalls {
  /** The weaver puts it before a function's name. */
  public static final String PREFIX = "kotlin$";

  private final String name;

  /** Takes its arguments in an array. */
  private final MethodHandle original;

  /** Whether two more arguments follow; the first has a bit for each that the caller left out. */
  private final boolean hasDefaults;

  /** The place of the parameter at which the range ends, or -1. */
  private final int end;

  private KotlinArrayCalls(String name, MethodHandle original) {
    MethodType type = original.type();
    this.name = name;
    this.original =
        original.asType(type.generic()).asSpreader(Object[].class, type.parameterCount());
    hasDefaults = name.endsWith("$default");
    int last = type.parameterCount() - (hasDefaults ? 3 : 1);
    end = last >= 2 && type.parameterType(last) == int.class ? last : -1;
  }

  /** The handle for a call of the function that has this name, after the prefix, and this type. */
  public static MethodHandle link(MethodHandles.Lookup caller, String prefixed, MethodType type)
      throws ReflectiveOperationException {
    String name = prefixed.substring(PREFIX.length());
    Class<?> owner = caller.findClass("kotlin.collections.ArraysKt");
    var calls = new KotlinArrayCalls(name, caller.findStatic(owner, name, type));
    return MethodHandles.lookup()
        .bind(calls, "call", MethodType.methodType(Object.class, Object[].class))
        .asCollector(Object[].class, type.parameterCount())
        .asType(type);
  }

  @SuppressWarnings("unused") // through a method handle
  private @Nullable Object call(@Nullable Object[] args) throws Throwable {
    Object array = args[0];
    if (array == null) {
      return original.invokeExact(args); // which fails
    }
    int length = Array.getLength(array);
    int from = end < 0 ? 0 : numberAt(args, end - 1); // which is also 0 if it was left out
    int to = end < 0 || leavesOutEnd(args) ? length : numberAt(args, end);
    if (from < 0 || from > to || to > length) {
      return original.invokeExact(args); // which fails, or needs no element
    }
    if (name.startsWith("copyInto")) {
      ArrayCalls.arraycopy(array, from, requireNonNull(args[1]), numberAt(args, 2), to - from);
      return args[1];
    }
    Object slice = Elements.slice(array, from, to);
    if (name.equals("copyOfRange")) {
      Allocations.noteFresh(slice);
      return slice;
    }
    args[0] = slice;
    if (end >= 0) {
      args[end - 1] = 0;
      args[end] = to - from;
    }
    Object result = original.invokeExact(args);
    Elements.paste(slice, to - from, array, from);
    return result;
  }

  /** The array itself has no bit. */
  private boolean leavesOutEnd(@Nullable Object[] args) {
    return hasDefaults && (numberAt(args, end + 1) & (1 << (end - 1))) != 0;
  }

  private static int numberAt(@Nullable Object[] args, int place) {
    return (int) requireNonNull(args[place]);
  }
}
