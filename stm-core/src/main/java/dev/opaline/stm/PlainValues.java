package dev.opaline.stm;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.graph.Values;
import dev.opaline.stm.woven.Elements;
import java.lang.reflect.Array;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.WeakHashMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The JDK's collections and the arrays that an attempt has come across, as they were just then. */
final class PlainValues {
  private final IdentityHashMap<Object, @Nullable Object> before = new IdentityHashMap<>();

  private final Set<Object> entered = Collections.newSetFromMap(new IdentityHashMap<>());

  /**
   * Notes the value, if it is such a thing, and all such things within it and within its records.
   */
  void note(Object value) {
    Deque<Object> open = new ArrayDeque<>(List.of(value));
    while (!open.isEmpty()) {
      Object each = open.pop();
      Iterable<? extends @Nullable Object> parts = List.of();
      if (each instanceof Transaction.Box box) {
        parts = box.contents();
      } else if (isWatched(each) && !before.containsKey(each)) {
        Object copy = copyOf(each);
        before.put(each, copy);
        parts = copy instanceof Object[] elements ? Arrays.asList(elements) : parts;
      } else if (entered.add(each)) {
        parts = Arrays.asList(Values.componentsOf(each));
      }
      for (Object part : parts) {
        if (part != null) {
          open.push(part);
        }
      }
    }
  }

  private static boolean isWatched(Object value) {
    return value.getClass().isArray()
        || ((value instanceof Collection || value instanceof Map)
            && value.getClass().getName().startsWith("java.")
            && !(value instanceof WeakHashMap));
  }

  /** An array of its contents, or null if it cannot be read. */
  private static @Nullable Object copyOf(Object value) {
    if (value.getClass().isArray()) {
      int length = Array.getLength(value);
      Object copy = Array.newInstance(value.getClass().getComponentType(), length);
      System.arraycopy(value, 0, copy, 0, length);
      return copy;
    }
    try {
      List<@Nullable Object> contents = new ArrayList<>();
      for (Object each : value instanceof Map<?, ?> map ? map.entrySet() : (Collection<?>) value) {
        if (each instanceof Map.Entry<?, ?> entry) { // which may be made anew each time
          contents.add(entry.getKey());
          contents.add(entry.getValue());
        } else {
          contents.add(each);
        }
      }
      return contents.toArray();
    } catch (RuntimeException e) {
      return null;
    }
  }

  @Nullable Object firstChanged() {
    for (Map.Entry<Object, @Nullable Object> entry : before.entrySet()) {
      Object value = entry.getKey();
      Object then = entry.getValue();
      boolean isWoven = value.getClass().isArray() && Elements.hasCell(value);
      if (then != null && !isWoven && !isSame(then, copyOf(value))) {
        return value;
      }
    }
    return null;
  }

  static boolean isThreadSafe(Object value) {
    String type = value.getClass().getName();
    return type.startsWith("java.util.concurrent.") || type.contains("$Synchronized");
  }

  /** A view may box its elements anew each time. */
  @SuppressWarnings("ReferenceEquality") // any other equals may be user code
  private static boolean isSameElement(@Nullable Object one, @Nullable Object other) {
    return one == other || (one instanceof java.lang.constant.Constable && one.equals(other));
  }

  private static boolean isSame(Object then, @Nullable Object now) {
    if (then instanceof Object[] one && now instanceof Object[] other) {
      return one.length == other.length
          && IntStream.range(0, one.length).allMatch(i -> isSameElement(one[i], other[i]));
    }
    return Objects.deepEquals(then, now);
  }
}
