package dev.opaline.benchmarks.programs;

import java.util.Map;
import java.util.NavigableMap;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/** A contender whose collections are those of {@code java.util}, and need nothing passed on. */
abstract class StandardToolkit implements Toolkit<Object> {
  static <V> Table<Object, V> tableOf(Map<Object, V> map) {
    return new Table<>() {
      @Override
      public @Nullable V get(Object tx, Object key) {
        return map.get(key);
      }

      @Override
      public void put(Object tx, Object key, V value) {
        map.put(key, value);
      }

      @Override
      public @Nullable V remove(Object tx, Object key) {
        return map.remove(key);
      }
    };
  }

  static <V> Ranking<Object, V> rankingOf(NavigableMap<Long, V> map) {
    return new Ranking<>() {
      @Override
      public @Nullable V first(Object tx) {
        Map.Entry<Long, V> first = map.firstEntry();
        return first == null ? null : first.getValue();
      }

      @Override
      public void put(Object tx, Long key, V value) {
        map.put(key, value);
      }

      @Override
      public @Nullable V remove(Object tx, Long key) {
        return map.remove(key);
      }
    };
  }

  static <E> Fifo<Object, E> fifoOf(Queue<E> queue) {
    return new Fifo<>() {
      @Override
      public void offer(Object tx, E element) {
        queue.add(element);
      }

      @Override
      public @Nullable E poll(Object tx) {
        return queue.poll();
      }
    };
  }
}
