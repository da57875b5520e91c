package dev.opaline.stm.collections;

import dev.opaline.stm.engine.StandIn;
import java.io.InvalidObjectException;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One consistent state of a collection, which stands for it in a stream of objects. */
@SuppressWarnings("serial") // as in the JDK's collections, the user answers for the elements
final class SerialForm implements Serializable, StandIn {
  private static final long serialVersionUID = 1L;

  /** The names are part of the format. */
  enum Kind {
    MAP,
    SET,
    SORTED_MAP,
    SORTED_SET,
    LIST,
    QUEUE,
    DEQUE,
    PRIORITY_QUEUE
  }

  private final Kind kind;
  private final int capacity;
  private final @Nullable Comparator<?> comparator;

  /** Of a map: each key, followed by its value. */
  private final @Nullable Object[] elements;

  private transient @Nullable Object resolved;

  SerialForm(Kind kind, int capacity, @Nullable Comparator<?> comparator, List<?> elements) {
    this.kind = kind;
    this.capacity = capacity;
    this.comparator = comparator;
    this.elements = elements.toArray();
  }

  static List<Object> pairsOf(AbstractTMap<?, ?> map) {
    List<Object> pairs = new ArrayList<>();
    map.forEach((key, value) -> pairs.addAll(List.of(key, value)));
    return pairs;
  }

  @Override
  public @Nullable Object resolved() {
    return resolved;
  }

  private Object readResolve() throws InvalidObjectException {
    resolved = collection();
    return resolved;
  }

  private Object collection() throws InvalidObjectException {
    List<Object> all = Steps.cast(Arrays.asList(elements));
    Comparator<Object> order = Steps.cast(comparator);
    if (all.size() > capacity) {
      throw new InvalidObjectException("The queue holds more than its capacity");
    }
    return switch (kind) {
      case MAP -> new TMap<>(0, entries(all));
      case SET -> new TSet<>(all);
      case SORTED_MAP -> {
        SortedMap<Object, Object> sorted = new TreeMap<>(order);
        entries(all).forEach(entry -> sorted.put(entry.getKey(), entry.getValue()));
        yield new TSortedMap<>(sorted);
      }
      case SORTED_SET -> new TSortedSet<>(order, all);
      case LIST -> new TList<>(all);
      case QUEUE -> new TQueue<>(new QueueItems<>(capacity, List.copyOf(all)));
      case DEQUE -> new TDeque<>(new QueueItems<>(capacity, List.copyOf(all)));
      case PRIORITY_QUEUE -> new TPriorityQueue<>(order, all);
    };
  }

  private static List<Map.Entry<Object, Object>> entries(List<Object> pairs) {
    return IntStream.range(0, pairs.size() / 2)
        .mapToObj(i -> Map.entry(pairs.get(2 * i), pairs.get(2 * i + 1)))
        .toList();
  }
}
