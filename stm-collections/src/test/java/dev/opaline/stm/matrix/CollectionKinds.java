package dev.opaline.stm.matrix;

import static java.util.concurrent.TimeUnit.SECONDS;

import dev.opaline.stm.Computation;
import dev.opaline.stm.collections.TDeque;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TPriorityQueue;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.collections.TSortedSet;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Supplier;

/**
 * The collections of the matrix. Each starts with the numbers from 1 on, and with room for one
 * more: a lone call can add in place, while a block that adds two makes the layout grow.
 */
final class CollectionKinds {
  /** A ring of 28 slots, which is also long enough for {@code clear} to replace it. */
  private static final int RING = 27;

  /** A table of 32 buckets grows with its 25th key, if that falls into a bucket in use. */
  private static final int TABLE = 24;

  /** A leaf splits with its 17th key. */
  private static final int PAGE = 15;

  private static final int PRESENT = 1;
  private static final int ABSENT = 65;

  private CollectionKinds() {}

  static List<Kind<?>> all() {
    return List.of(
        map("TMap", TMap::new, TABLE),
        collection("TSet", TSet::new, TABLE),
        sortedMap(),
        sortedSet(),
        list(),
        queue("TQueue", TQueue::new, RING),
        deque(),
        queue("TPriorityQueue", TPriorityQueue::new, PAGE));
  }

  private static <M extends ConcurrentMap<Integer, Integer>> Kind<M> map(
      String name, Supplier<M> empty, int size) {
    Supplier<M> filled =
        () -> {
          M map = empty.get();
          for (int key = 1; key <= size; key++) {
            map.put(key, 1);
          }
          return map;
        };
    return new Kind<>(name, filled, x -> x.size() + " " + x.get(PRESENT) + " " + x.get(ABSENT))
        .change(
            "grow",
            x -> {
              x.put(66, 1);
              x.put(67, 1);
            })
        .change("clear", Map::clear)
        .change(
            "replace",
            x -> {
              x.clear();
              x.put(PRESENT, 9);
            })
        .call("get", x -> x.get(PRESENT))
        .call("containsKey", x -> x.containsKey(PRESENT))
        .call("size", Map::size)
        .call("isEmpty", Map::isEmpty)
        .call("put of a new key", x -> x.put(ABSENT, 2))
        .call("put of an old key", x -> x.put(PRESENT, 2))
        .call("putIfAbsent", x -> x.putIfAbsent(ABSENT, 2))
        .call("remove", x -> x.remove(PRESENT))
        .call("remove of a value", x -> x.remove(PRESENT, 1))
        .call("replace", x -> x.replace(PRESENT, 2))
        .call("replace of a value", x -> x.replace(PRESENT, 1, 2))
        .call("computeIfAbsent", x -> x.computeIfAbsent(ABSENT, key -> 2))
        .call("computeIfPresent", x -> x.computeIfPresent(PRESENT, (key, n) -> n + 2))
        .call("compute", x -> x.compute(PRESENT, (key, n) -> n == null ? 2 : null))
        .call("merge", x -> x.merge(PRESENT, 2, Integer::sum))
        .run("putAll", x -> x.putAll(Map.of(ABSENT, 2)))
        .run("clear", Map::clear);
  }

  private static Kind<TSortedMap<Integer, Integer>> sortedMap() {
    return map("TSortedMap", TSortedMap<Integer, Integer>::new, PAGE)
        .call("firstEntry", x -> x.firstEntry())
        .call("floorKey", x -> x.floorKey(99))
        .call("pollFirstEntry", x -> x.pollFirstEntry())
        .call("pollLastEntry", x -> x.pollLastEntry());
  }

  private static <C extends Collection<Integer>> Kind<C> collection(
      String name, Supplier<C> empty, int size) {
    Supplier<C> filled =
        () -> {
          C collection = empty.get();
          for (int element = 1; element <= size; element++) {
            collection.add(element);
          }
          return collection;
        };
    return new Kind<>(name, filled, Collection::size)
        .change(
            "grow",
            x -> {
              x.add(66);
              x.add(67);
            })
        .change("clear", Collection::clear)
        .change(
            "replace",
            x -> {
              x.clear();
              x.add(99);
            })
        .call("contains", x -> x.contains(PRESENT))
        .call("size", Collection::size)
        .call("isEmpty", Collection::isEmpty)
        .call("add", x -> x.add(ABSENT))
        .call("addAll", x -> x.addAll(List.of(ABSENT, 68)))
        .call("remove", x -> x.remove(PRESENT))
        .call("toArray", x -> x.toArray().length)
        .run("clear", Collection::clear);
  }

  private static Kind<TSortedSet<Integer>> sortedSet() {
    return collection("TSortedSet", TSortedSet<Integer>::new, PAGE)
        .call("floor", x -> x.floor(99))
        .call("pollFirst", x -> x.pollFirst())
        .call("pollLast", x -> x.pollLast());
  }

  private static Kind<TList<Integer>> list() {
    return collection("TList", TList<Integer>::new, RING)
        .call("get", x -> orRefusal(() -> x.get(0)))
        .call("set", x -> orRefusal(() -> x.set(0, ABSENT)))
        .run("add at an index", x -> x.add(0, ABSENT))
        .call("remove at an index", x -> orRefusal(() -> x.remove(0)));
  }

  private static <Q extends BlockingQueue<Integer>> Kind<Q> queue(
      String name, Supplier<Q> empty, int size) {
    return collection(name, empty, size)
        .call("offer", x -> x.offer(ABSENT))
        .call("timed offer", x -> orRefusal(() -> x.offer(ABSENT, 0, SECONDS)))
        .call(
            "put",
            x ->
                orRefusal(
                    () -> {
                      x.put(ABSENT);
                      return "done";
                    }))
        .call("peek", x -> x.peek())
        .call("poll", x -> x.poll())
        .call("timed poll", x -> orRefusal(() -> x.poll(0, SECONDS)))
        .call("take", x -> orRefusal(x::take))
        .call("drainTo", x -> x.drainTo(new ArrayList<>(), 2));
  }

  private static Kind<TDeque<Integer>> deque() {
    return queue("TDeque", TDeque<Integer>::new, RING)
        .call("offerFirst", x -> x.offerFirst(ABSENT))
        .call("peekLast", x -> x.peekLast())
        .call("pollLast", x -> x.pollLast())
        .call("takeLast", x -> orRefusal(x::takeLast));
  }

  /** The call's result, where an index that is out of bounds is a result too. */
  private static Object orRefusal(Computation<?, InterruptedException> call) {
    try {
      return call.compute();
    } catch (IndexOutOfBoundsException e) {
      return "out of bounds";
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }
}
