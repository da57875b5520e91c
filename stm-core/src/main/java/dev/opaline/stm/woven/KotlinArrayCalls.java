package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Array;
import org.jspecify.annotations.Nullable;

/**
 * Kotlin's functions on arrays for which one copy of the whole array would not do, through the
 * transaction. A range is given by the last two parameters, if those are numbers.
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
      return original.invokeExact(args); // which needs no element
    }
    int length = Array.getLength(array);
    switch (name) {
      case "first", "firstOrNull" -> args[0] = elementOrNone(array, 0);
      case "last", "lastOrNull" -> args[0] = elementOrNone(array, length - 1);
      case "getOrNull" -> {
        args[0] = elementOrNone(array, numberAt(args, 1));
        args[1] = 0;
      }
      case "contentDeepEquals", "contentDeepHashCode", "contentDeepToString", "flatten" ->
          ArrayCalls.viewDeeply(args);
      default -> {
        int from = end < 0 ? 0 : numberAt(args, end - 1); // which is also 0 if it was left out
        int to = end < 0 || leavesOutEnd(args) ? length : numberAt(args, end);
        if (0 <= from && from <= to && to <= length) { // or else the original fails
          return onRange(array, from, to, args);
        }
      }
    }
    return original.invokeExact(args);
  }

  /** An array with a copy of that one element, or an empty one. */
  private static Object elementOrNone(Object array, int index) {
    boolean exists = 0 <= index && index < Array.getLength(array);
    return exists ? Elements.slice(array, index, index + 1) : Elements.slice(array, 0, 0);
  }

  private @Nullable Object onRange(Object array, int from, int to, @Nullable Object[] args)
      throws Throwable {
    if (name.startsWith("binarySearch")) {
      return ArrayCalls.search(array, from, to, args[1], end == 4 ? args[2] : null);
    }
    if (name.startsWith("copyInto")) {
      ArrayCalls.arraycopy(array, from, requireNonNull(args[1]), numberAt(args, 2), to - from);
      return args[1];
    }
    Object slice = Elements.slice(array, from, to);
    if (name.equals("copyOfRange")) {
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
