package dev.opaline.stm.graph;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Ownership;
import dev.opaline.stm.woven.State;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.ConcurrentModificationException;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import org.jspecify.annotations.Nullable;

/**
 * Looks into values. Unlike a walk of a graph, it enters only what is nothing but its parts, and
 * reads no ref and no woven field.
 */
public final class Values {
  private static final Object[] NOTHING = {};

  private Values() {}

  /** The parts of a record, an {@code Optional} or one of the JDK's map entries; else none. */
  public static @Nullable Object[] componentsOf(Object value) {
    if (value instanceof Optional<?> optional) {
      return new @Nullable Object[] {optional.orElse(null)};
    }
    if (value instanceof Map.Entry<?, ?> entry && Anatomy.isOfJdk(value.getClass())) {
      return new @Nullable Object[] {entry.getKey(), entry.getValue()};
    }
    try {
      return value instanceof Record ? Anatomy.of(value).parts(value) : NOTHING;
    } catch (IllegalArgumentException closed) {
      return NOTHING; // its module does not open it
    }
  }

  /** Whether it is a transactional collection, or a view of one. */
  public static boolean isOurCollection(Object value) {
    return (value instanceof Collection<?> || value instanceof Map<?, ?>)
        && Anatomy.isRegistered(value.getClass());
  }

  /** Whether objects of this class are refs, collections of ours or woven objects. */
  public static boolean isTransactional(Class<?> type) {
    return !Anatomy.isOfJdk(type)
        && !type.isArray()
        && (Cell.class.isAssignableFrom(type)
            || Anatomy.isRegistered(type)
            || State.hasFields(type));
  }

  /**
   * Reads in full each of our collections that is the value, or lies within it in collections and
   * {@linkplain #componentsOf components}. Returns a copy of each, to compare by {@code equals}.
   */
  public static List<Object> readCollectionsIn(Object value) {
    if (!mayHaveParts(value)) {
      return List.of();
    }
    List<Object> copies = new ArrayList<>();
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    Deque<Object> open = new ArrayDeque<>();
    seen.add(value);
    for (Object each = value; each != null; each = open.poll()) {
      @Nullable Object[] parts;
      if (isOurCollection(each)
          && !Anatomy.of(each).cells(each).stream().allMatch(Ownership::isReadable)) {
        parts = NOTHING; // another thread owns it
      } else if (isOurCollection(each) || isWrapper(each)) {
        parts = contentsOrNothing(each);
        copies.add(copyOf(each, parts));
      } else {
        parts = isUnchanging(each) ? contentsOrNothing(each) : componentsOf(each);
      }
      for (Object part : parts) {
        if (part != null && mayHaveParts(part) && seen.add(part)) {
          open.add(part);
        }
      }
    }
    return copies;
  }

  private static boolean mayHaveParts(Object value) {
    return value instanceof Record
        || value instanceof Optional<?>
        || value instanceof Collection<?>
        || value instanceof Map<?, ?>
        || value instanceof Map.Entry<?, ?>;
  }

  /** Whether it is one of the JDK's live views, which may be of a collection of ours. */
  private static boolean isWrapper(Object value) {
    return isUnchanging(value) && value.getClass().getEnclosingClass() == Collections.class;
  }

  /** Whether it is one of the JDK's collections that are not there for other threads to change. */
  private static boolean isUnchanging(Object value) {
    return (value instanceof Collection<?> || value instanceof Map<?, ?>)
        && value.getClass().getPackageName().equals("java.util");
  }

  private static @Nullable Object[] contentsOrNothing(Object container) {
    try {
      return ContainerAnatomy.contentsOf(container);
    } catch (ConcurrentModificationException e) {
      return NOTHING;
    }
  }

  private static Object copyOf(Object container, @Nullable Object[] contents) {
    if (container instanceof Map<?, ?> && !(container instanceof SortedMap<?, ?>)) {
      Map<@Nullable Object, @Nullable Object> copy = new HashMap<>();
      for (int i = 0; i < contents.length; i += 2) {
        copy.put(contents[i], contents[i + 1]);
      }
      return copy;
    }
    List<@Nullable Object> list = Arrays.asList(contents);
    return container instanceof Set<?> && !(container instanceof SortedSet<?>)
        ? new HashSet<@Nullable Object>(list)
        : list;
  }
}
