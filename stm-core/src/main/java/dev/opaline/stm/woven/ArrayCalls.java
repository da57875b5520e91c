package dev.opaline.stm.woven;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Array;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.IdentityHashMap;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntFunction;
import java.util.function.IntToDoubleFunction;
import java.util.function.IntToLongFunction;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * {@code System.arraycopy} and the methods of {@link Arrays}, through the transaction. Most run the
 * JDK's own method on a copy of the range, so they keep its results and its exceptions.
 */
public final class ArrayCalls {
  private static final Set<String> WRITERS =
      Set.of("fill", "sort", "parallelSort", "parallelPrefix");

  private final String name;
  private final MethodType type;

  /** Takes its arguments in an array. */
  private final MethodHandle original;

  private ArrayCalls(String name, MethodHandle original) {
    this.name = name;
    type = original.type();
    this.original =
        original
            .asFixedArity()
            .asType(type.generic())
            .asSpreader(Object[].class, type.parameterCount());
  }

  /**
   * The handle for a call of the method of {@code Arrays} that has this name and type, or of {@code
   * Objects.deepEquals}.
   */
  public static MethodHandle link(String name, MethodType type)
      throws ReflectiveOperationException {
    Class<?> owner = type.parameterType(0) == Object.class ? Objects.class : Arrays.class;
    var calls = new ArrayCalls(name, MethodHandles.publicLookup().findStatic(owner, name, type));
    return MethodHandles.lookup()
        .bind(calls, "call", MethodType.methodType(Object.class, Object[].class))
        .asCollector(Object[].class, type.parameterCount())
        .asType(type);
  }

  @SuppressWarnings("unused") // through a method handle
  private @Nullable Object call(@Nullable Object[] args) throws Throwable {
    Object array = args[0];
    if (name.startsWith("deep")) {
      viewDeeply(args);
    } else if (array == null || !hasValidRanges(args)) {
      return original.invokeExact(args); // which fails, or needs no element
    } else if (name.startsWith("copyOf")) {
      return copy(array, args);
    } else if (name.equals("binarySearch")) {
      return search(array, args);
    } else if (name.endsWith("etAll")) {
      return generate(array, requireNonNull(args[1]));
    } else {
      return onSlices(array, args);
    }
    return original.invokeExact(args);
  }

  /** Whether the parameter is an array, and the next two are the bounds of a range in it. */
  private boolean hasRange(int i) {
    return i + 2 < type.parameterCount()
        && type.parameterType(i).isArray()
        && type.parameterType(i + 1) == int.class
        && type.parameterType(i + 2) == int.class;
  }

  private int from(@Nullable Object[] args, int i) {
    return hasRange(i) ? (int) requireNonNull(args[i + 1]) : 0;
  }

  private int to(@Nullable Object[] args, int i) {
    return hasRange(i) ? (int) requireNonNull(args[i + 2]) : Array.getLength(args[i]);
  }

  private boolean hasValidRanges(@Nullable Object[] args) {
    for (int i = 0; i < args.length && !name.equals("copyOfRange"); i++) {
      if (hasRange(i)
          && !(0 <= from(args, i)
              && from(args, i) <= to(args, i)
              && to(args, i) <= Array.getLength(args[i]))) {
        return false;
      }
    }
    return true;
  }

  private @Nullable Object onSlices(Object array, @Nullable Object[] args) throws Throwable {
    int at = from(args, 0);
    for (int i = 0; i < args.length; i++) {
      Object each = args[i];
      if (each != null && type.parameterType(i).isArray()) {
        int from = from(args, i);
        int to = to(args, i);
        // A fill reads nothing, so it conflicts with no other write.
        args[i] =
            name.equals("fill")
                ? Array.newInstance(each.getClass().getComponentType(), to - from)
                : Elements.slice(each, from, to);
        if (hasRange(i)) {
          args[i + 1] = 0;
          args[i + 2] = to - from;
        }
      }
    }
    Object slice = requireNonNull(args[0]);
    Object result = original.invokeExact(args);
    if (WRITERS.contains(name)) {
      Elements.paste(slice, Array.getLength(slice), array, at);
    }
    return result;
  }

  private Object copy(Object array, @Nullable Object[] args) throws Throwable {
    int from = from(args, 0);
    int length = Array.getLength(array);
    int to = (int) requireNonNull(args[hasRange(0) ? 2 : 1]);
    if (0 <= from && from <= to && from <= length) {
      args[0] = Elements.slice(array, from, Math.min(to, length));
      if (hasRange(0)) {
        args[1] = 0;
        args[2] = to - from;
      }
    }
    Object copy = (Object) original.invokeExact(args);
    Allocations.noteFresh(copy);
    return copy;
  }

  private int search(Object array, @Nullable Object[] args) {
    int key = hasRange(0) ? 3 : 1;
    return search(
        array, from(args, 0), to(args, 0), args[key], key + 1 < args.length ? args[key + 1] : null);
  }

  @SuppressWarnings("unchecked") // as in the JDK's method, a mismatch fails in the comparison
  static int search(
      Object array, int from, int to, @Nullable Object key, @Nullable Object comparator) {
    var order = (Comparator<@Nullable Object>) comparator;
    int low = from;
    for (int high = to - 1; low <= high; ) {
      int middle = (low + high) >>> 1;
      Object element = Array.get(Elements.slice(array, middle, middle + 1), 0);
      int sign =
          order == null
              ? ((Comparable<@Nullable Object>) element).compareTo(key)
              : order.compare(element, key);
      if (sign == 0) {
        return middle;
      }
      low = sign < 0 ? middle + 1 : low;
      high = sign < 0 ? high : middle - 1;
    }
    return -(low + 1);
  }

  /** One element at a time and on this thread, since the function may read the array. */
  private @Nullable Object generate(Object array, Object function) {
    Class<?> kind = type.parameterType(0);
    Object context = SlotAccess.context();
    for (int i = 0; i < Array.getLength(array); i++) {
      if (kind == int[].class) {
        Elements.write(array, i, ((IntUnaryOperator) function).applyAsInt(i), null, context);
      } else if (kind == long[].class) {
        Elements.write(array, i, ((IntToLongFunction) function).applyAsLong(i), null, context);
      } else if (kind == double[].class) {
        double value = ((IntToDoubleFunction) function).applyAsDouble(i);
        Elements.write(array, i, Double.doubleToRawLongBits(value), null, context);
      } else {
        Elements.write(array, i, 0, ((IntFunction<?>) function).apply(i), context);
      }
    }
    return null;
  }

  /** Replaces each array among the arguments by a copy, and so the arrays within those. */
  static void viewDeeply(@Nullable Object[] args) {
    IdentityHashMap<Object, Object> copies = new IdentityHashMap<>();
    Arrays.setAll(args, i -> deepView(args[i], copies));
  }

  private static @Nullable Object deepView(
      @Nullable Object value, IdentityHashMap<Object, Object> copies) {
    if (value == null || !value.getClass().isArray()) {
      return value;
    }
    Object copy = copies.get(value);
    if (copy == null) {
      copy = Elements.slice(value, 0, Array.getLength(value));
      copies.put(value, copy);
      if (copy instanceof Object[] rows) {
        Arrays.setAll(rows, i -> deepView(rows[i], copies));
      }
    }
    return copy;
  }

  public static Object cloneOf(Object array) {
    Object copy = Elements.slice(array, 0, Array.getLength(array));
    Allocations.noteFresh(copy);
    return copy;
  }

  /** One of our collections fills the array through the transaction. Any other is lent it. */
  public static Object[] toArray(Collection<?> collection, Object[] array, String callee) {
    if (!isOurs(collection)) {
      Elements.lend(array, callee, false);
      return collection.toArray(array);
    }
    Object[] all = collection.toArray(Arrays.copyOf(array, 0));
    if (all.length > array.length) {
      Allocations.noteFresh(all);
      return all;
    }
    int count = Math.min(all.length + 1, array.length); // a null follows, if there is room
    Elements.paste(Arrays.copyOf(all, count), count, array, 0);
    return array;
  }

  /** The generator may return an array that is not new. */
  public static Object[] toArray(
      Collection<?> collection, IntFunction<Object[]> generator, String callee) {
    if (isOurs(collection)) {
      return toArray(collection, generator.apply(0), callee);
    }
    requireNonNull(generator);
    @Nullable Object[] generated = new Object[1];
    Object[] result =
        collection.toArray(
            length -> {
              Object[] array = generator.apply(length);
              Elements.lend(array, callee, false);
              generated[0] = array;
              return array;
            });
    if (result != generated[0]) {
      Allocations.note(result);
    }
    return result;
  }

  private static boolean isOurs(Collection<?> collection) {
    return collection.getClass().getPackageName().equals("dev.opaline.stm.collections");
  }

  public static void arraycopy(Object source, int from, Object target, int at, int count) {
    Class<?> have = source.getClass().getComponentType();
    Class<?> want = target.getClass().getComponentType();
    boolean valid =
        have != null
            && want != null
            && (have == want || !(have.isPrimitive() || want.isPrimitive()))
            && (from | at | count) >= 0
            && count <= Array.getLength(source) - from
            && count <= Array.getLength(target) - at;
    if (!valid) {
      System.arraycopy(source, from, target, at, count); // which fails, and copies nothing
      return;
    }
    Object slice = Elements.slice(source, from, from + count);
    int fitting = want.isAssignableFrom(have) ? count : 0;
    while (fitting < count
        && (Array.get(slice, fitting) == null || want.isInstance(Array.get(slice, fitting)))) {
      fitting++;
    }
    Elements.paste(slice, fitting, target, at);
    if (fitting < count) {
      throw new ArrayStoreException(Array.get(slice, fitting).getClass().getName());
    }
  }
}
