package dev.opaline.stm.graph;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.LinkedList;
import java.util.Map;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/** The JDK's collections and maps, and {@code Optional}. Its other classes are leaves. */
final class JdkAnatomy extends ContainerAnatomy {
  private static final Anatomy OPTIONAL =
      new Anatomy() {
        @Override
        protected @Nullable Object[] parts(Object optional) {
          return new @Nullable Object[] {((Optional<?>) optional).orElse(null)};
        }

        @Override
        protected Draft draft(Object optional) {
          return new Draft(null, parts -> Optional.ofNullable(parts[0]));
        }
      };

  private JdkAnatomy() {}

  static Anatomy of(Class<?> type) {
    if (type == Optional.class) {
      return OPTIONAL;
    }
    boolean container = Collection.class.isAssignableFrom(type) || Map.class.isAssignableFrom(type);
    // A blocking queue is there to be shared.
    return container && !BlockingQueue.class.isAssignableFrom(type) ? new JdkAnatomy() : LEAF;
  }

  @Override
  @SuppressWarnings("JdkObsolete") // a LinkedList is the queue that holds any element
  protected Object empty(Object container) {
    if (container instanceof Cloneable) {
      return emptyClone(container);
    } else if (container instanceof SortedMap<?, ?> map) {
      return new TreeMap<>(map.comparator());
    } else if (container instanceof ConcurrentMap<?, ?>) {
      return new ConcurrentHashMap<>();
    } else if (container instanceof Map<?, ?>) {
      return new LinkedHashMap<>();
    } else if (container instanceof SortedSet<?> set) {
      return new TreeSet<>(set.comparator());
    } else if (container instanceof Set<?>) {
      return new LinkedHashSet<>();
    } else if (container instanceof PriorityQueue<?> queue) {
      return new PriorityQueue<>(queue.comparator());
    }
    return container instanceof Queue<?> ? new LinkedList<>() : new ArrayList<>();
  }

  private static Object emptyClone(Object container) {
    Class<?> type = container.getClass();
    while (!Modifier.isPublic(type.getModifiers())) {
      type = requireNonNull(type.getSuperclass());
    }
    try {
      Object copy = type.getMethod("clone").invoke(container);
      if (copy instanceof Map<?, ?> map) {
        map.clear();
      } else {
        ((Collection<?>) copy).clear();
      }
      return copy;
    } catch (ReflectiveOperationException e) {
      throw uncopiable(container, e.toString());
    }
  }
}
