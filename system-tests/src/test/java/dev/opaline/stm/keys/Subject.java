package dev.opaline.stm.keys;

import static java.util.Comparator.comparingInt;

import dev.opaline.stm.collections.TDeque;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TPriorityQueue;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.collections.TSortedSet;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Supplier;
import java.util.stream.Stream;

/** One of our collections, and the JDK's that must hold the very same objects. */
@SuppressWarnings({"ImmutableEnumChecker", "unchecked"}) // constructors; each holds keys
enum Subject {
  MAP(TMap::new, () -> new TreeMap<>(byId())),
  SET(TSet::new, () -> new TreeSet<>(byId())),
  SORTED_MAP(() -> new TSortedMap<>(byId()), () -> new TreeMap<>(byId())),
  SORTED_SET(() -> new TSortedSet<>(byId()), () -> new TreeSet<>(byId())),
  LIST(TList::new, ArrayList::new),
  QUEUE(TQueue::new, ArrayDeque::new),
  DEQUE(TDeque::new, ArrayDeque::new),
  PRIORITY_QUEUE(() -> new TPriorityQueue<>(bySerial()), () -> new PriorityQueue<>(bySerial()));

  static final int CALLS = 12;

  final Supplier<Object> ours;
  final Supplier<Object> theirs;

  Subject(Supplier<Object> ours, Supplier<Object> theirs) {
    this.ours = ours;
    this.theirs = theirs;
  }

  private static Comparator<Key> byId() {
    return comparingInt(Key::id);
  }

  private static Comparator<Key> bySerial() {
    return comparingInt(key -> key.serial);
  }

  Object copyOf(Object model) {
    Object copy = theirs.get();
    if (model instanceof Map<?, ?>) {
      ((Map<Key, Integer>) copy).putAll((Map<Key, Integer>) model);
    } else {
      ((Collection<Key>) copy).addAll((Collection<Key>) model);
    }
    return copy;
  }

  static Collection<Key> keysOf(Object target) {
    return target instanceof Map<?, ?> ? ((Map<Key, ?>) target).keySet() : (Collection<Key>) target;
  }

  /** Each key's text tells which object it is. */
  List<String> contents(Object target) {
    Stream<?> all =
        target instanceof Map<?, ?> map ? map.entrySet().stream() : keysOf(target).stream();
    Stream<String> texts = all.map(Object::toString);
    return (this == MAP || this == SET || this == PRIORITY_QUEUE ? texts.sorted() : texts).toList();
  }

  static Object add(Object target, Key key) {
    return target instanceof Map<?, ?>
        ? ((Map<Key, Integer>) target).put(key, key.serial)
        : (Object) keysOf(target).add(key);
  }

  /** A priority queue may remove any of several equal elements. */
  boolean remove(Object target, Key key) {
    return this == PRIORITY_QUEUE
        ? keysOf(target).removeIf(key::equals)
        : keysOf(target).remove(key);
  }

  Object call(Object target, int call, Key key) {
    Collection<Key> keys = keysOf(target);
    return switch (call) {
      case 0, 1, 2, 3 -> add(target, key);
      case 4, 5 -> remove(target, key);
      case 6 -> remove(target, key) + " " + add(target, key);
      case 7 -> keys.contains(key) + " " + keys.size() + " " + keys.isEmpty();
      case 8 -> key.serial % 8 == 0 && keys.removeIf(each -> each.id() % 5 == key.id() % 5);
      case 9 -> removeThroughIterator(keys, key);
      case 10 -> key.serial % 40 == 0 && clear(keys);
      default -> callOfItsOwn(target, key);
    };
  }

  private static boolean clear(Collection<Key> keys) {
    keys.clear();
    return keys.isEmpty();
  }

  private static int removeThroughIterator(Collection<Key> keys, Key key) {
    int seen = 0;
    for (Iterator<Key> each = keys.iterator(); each.hasNext(); seen++) {
      if (each.next().equals(key)) {
        each.remove();
      }
    }
    return seen;
  }

  private static Object callOfItsOwn(Object target, Key key) {
    if (target instanceof Map<?, ?>) {
      Map<Key, Integer> map = (Map<Key, Integer>) target;
      return map.compute(key, (same, old) -> old != null && old % 2 == 0 ? null : key.serial);
    }
    if (target instanceof List<?> list && !list.isEmpty()) {
      return ((List<Key>) list).set(key.serial % list.size(), key);
    }
    return target instanceof Queue<?> queue ? queue.poll() + " " + queue.peek() : "";
  }
}
