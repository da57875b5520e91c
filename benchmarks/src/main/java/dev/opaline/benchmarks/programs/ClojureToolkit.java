package dev.opaline.benchmarks.programs;

import clojure.lang.IPersistentMap;
import clojure.lang.PersistentHashMap;
import clojure.lang.PersistentQueue;
import clojure.lang.PersistentTreeMap;
import clojure.lang.RT;
import clojure.lang.Ref;
import dev.opaline.benchmarks.peers.Clojure;
import java.util.Comparator;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Clojure's persistent collections in refs. A hash map is spread over many, to conflict less. */
final class ClojureToolkit implements Toolkit<Object> {
  private static final int STRIPES = 4_096;

  static {
    RT.init(); // its classes fail to initialize if a collection's comes first
  }

  @Override
  public <R> R atomic(Function<Object, R> block) {
    return Clojure.dosync(() -> block.apply(this));
  }

  @SuppressWarnings({"unchecked", "TypeParameterUnusedInFormals"}) // only typed methods put values
  private static <V> @Nullable V typed(@Nullable Object value) {
    return (V) value;
  }

  private static IPersistentMap mapIn(Ref ref) {
    return (IPersistentMap) ref.deref();
  }

  private static @Nullable Object removeFrom(Ref ref, Object key) {
    IPersistentMap map = mapIn(ref);
    Object old = map.valAt(key);
    if (old != null) {
      ref.set(map.without(key));
    }
    return old;
  }

  @Override
  public <V> Table<Object, V> newTable(Keys keys) {
    Ref[] refs =
        Stream.generate(() -> new Ref(PersistentHashMap.EMPTY)).limit(STRIPES).toArray(Ref[]::new);
    return new Table<>() {
      private Ref refOf(Object key) {
        return refs[key.hashCode() & (STRIPES - 1)];
      }

      @Override
      public @Nullable V get(Object tx, Object key) {
        return typed(mapIn(refOf(key)).valAt(key));
      }

      @Override
      public void put(Object tx, Object key, V value) {
        Ref ref = refOf(key);
        ref.set(mapIn(ref).assoc(key, value));
      }

      @Override
      public @Nullable V remove(Object tx, Object key) {
        return typed(removeFrom(refOf(key), key));
      }
    };
  }

  @Override
  public <V> Ranking<Object, V> newRanking() {
    Ref ref = new Ref(new PersistentTreeMap(null, Comparator.<Long>naturalOrder()));
    return new Ranking<>() {
      @Override
      public @Nullable V first(Object tx) {
        Map.Entry<?, ?> least = ((PersistentTreeMap) ref.deref()).min();
        return least == null ? null : typed(least.getValue());
      }

      @Override
      public void put(Object tx, Long key, V value) {
        ref.set(mapIn(ref).assoc(key, value));
      }

      @Override
      public @Nullable V remove(Object tx, Long key) {
        return typed(removeFrom(ref, key));
      }
    };
  }

  @Override
  public <E> Fifo<Object, E> newFifo() {
    Ref ref = new Ref(PersistentQueue.EMPTY);
    return new Fifo<>() {
      @Override
      public void offer(Object tx, E element) {
        ref.set(((PersistentQueue) ref.deref()).cons(element));
      }

      @Override
      public @Nullable E poll(Object tx) {
        PersistentQueue queue = (PersistentQueue) ref.deref();
        if (!queue.isEmpty()) {
          ref.set(queue.pop());
        }
        return typed(queue.peek());
      }
    };
  }
}
