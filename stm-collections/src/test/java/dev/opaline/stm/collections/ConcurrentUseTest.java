package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.whileRepeating;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.Threads.Task;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Map.Entry;
import java.util.NoSuchElementException;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.condition.JRE;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConcurrentUseTest {
  private static ConcurrentMap<Integer, Integer> newMap(boolean sorted) {
    return sorted ? new TSortedMap<>() : new TMap<>();
  }

  /** Grows the map by a thousand negative keys, and shrinks it again. */
  private static void churn(Map<Integer, Integer> map) {
    int base = -1 - ThreadLocalRandom.current().nextInt(1 << 20);
    IntStream.range(0, 1_000).forEach(i -> map.put(base - i, 0));
    IntStream.range(0, 1_000).forEach(i -> map.remove(base - i));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void resizingLosesNoUpdateAndHidesNoKey(boolean sorted) {
    ConcurrentMap<Integer, Integer> map = newMap(sorted);
    IntStream.range(0, 16).forEach(key -> map.put(key, 0));
    whileRepeating(
        1,
        () -> churn(map),
        () ->
            inParallel(
                4,
                thread -> {
                  for (int i = 0; i < 32_000; i++) {
                    int seen = map.merge(i % 16, 1, Integer::sum);
                    assertThat(map.get(i % 16)).isGreaterThanOrEqualTo(seen);
                  }
                }));
    assertThat(map).hasSize(16);
    assertThat(map.values()).containsOnly(8_000);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void everyWayToIterateHoldsUpWhileOthersRemoveAndTheTableGrows(boolean sorted) {
    ConcurrentMap<Integer, Integer> map = newMap(sorted);
    IntStream.range(0, 20).forEach(key -> map.put(key, 10));
    Runnable noise =
        () -> {
          churn(map);
          atomic(
              () -> {
                map.merge(0, 1, Integer::sum);
                map.merge(19, -1, Integer::sum);
              });
        };
    Block<RuntimeException> whole =
        () -> {
          List<Integer> keys = new ArrayList<>();
          map.keySet().iterator().forEachRemaining(keys::add);
          assertThat(List.of(keys.size(), Set.copyOf(keys).size())).containsOnly(map.size());
          assertThat(map.values().parallelStream().mapToInt(v -> v).sum()).isEqualTo(200);
        };
    whileRepeating(
        2,
        noise,
        () -> {
          for (int i = 0; i < 60; i++) {
            atomic(whole);
            snapshot(whole);
            AtomicInteger sum = new AtomicInteger();
            map.forEach((key, value) -> sum.addAndGet(value));
            assertThat(sum).hasValue(200);

            List<Integer> lasting = new ArrayList<>();
            for (int key : map.keySet()) {
              if (key >= 0) {
                lasting.add(key);
              }
            }
            assertThat(lasting).hasSize(20).doesNotHaveDuplicates();
          }
        });
  }

  @Test
  void snapshotKeepsItsViewOfEveryTypeThroughGrowthAndClearing() {
    List<Integer> first = IntStream.range(0, 100).boxed().toList();
    List<Collection<Integer>> all =
        List.of(
            new TSet<>(first),
            new TSortedSet<>(first),
            new TList<>(first),
            new TQueue<>(first),
            new TDeque<>(first),
            new TPriorityQueue<>(first));
    for (Collection<Integer> collection : all) {
      snapshot(
          () -> {
            elsewhere(
                () -> {
                  IntStream.range(100, 3_000).forEach(collection::add);
                  collection.removeIf(element -> element % 2 == 0);
                  collection.clear();
                });
            assertThat(collection.size()).isEqualTo(100);
            assertThat(List.copyOf(collection)).containsExactlyInAnyOrderElementsOf(first);
          });
      assertThat(collection).isEmpty();
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void iteratorInABlockSeesWhatTheBlockDoesMeanwhile(boolean sorted) {
    ConcurrentMap<Integer, Integer> map = newMap(sorted);
    List<Integer> keys = List.of(0, 64, 128, 192);
    keys.forEach(key -> map.put(key, 0));
    atomic(
        () -> {
          Iterator<Entry<Integer, Integer>> entries = map.entrySet().iterator();
          assertThat(entries.next().getKey()).isZero();
          map.remove(64);
          map.put(128, 5);
          IntStream.range(1, 2_000).forEach(i -> map.put(-i, -1));
          List<Entry<Integer, Integer>> rest = new ArrayList<>();
          entries.forEachRemaining(rest::add);
          rest.removeIf(entry -> entry.getKey() < 0);
          assertThat(rest).containsExactlyInAnyOrder(Map.entry(128, 5), Map.entry(192, 0));
        });
  }

  @Test
  void queueWithABacklogOfAMillionDrainsWhileAProducerAdds() throws InterruptedException {
    TQueue<Integer> queue = new TQueue<>();
    IntStream.range(0, 1_000_000).forEach(queue::add);
    var producer = spawn(() -> IntStream.range(1_000_000, 2_000_000).forEach(queue::add));
    for (int i = 0; i < 2_000_000; i++) {
      int taken = i % 2 == 0 ? queue.take() : atomic(() -> queue.take());
      if (taken != i) {
        assertThat(taken).isEqualTo(i);
      }
    }
    producer.join();
    assertThat(queue).isEmpty();
  }

  @Test
  void manyProducersAndConsumersLoseAndRepeatNothing() {
    for (BlockingQueue<Integer> queue :
        List.<BlockingQueue<Integer>>of(new TQueue<>(3), new TDeque<>(), new TPriorityQueue<>())) {
      Set<Integer> taken = ConcurrentHashMap.newKeySet();
      List<Task<Void>> tasks = new ArrayList<>();
      for (int first = 0; first < 30_000; first += 10_000) {
        int from = first;
        tasks.add(
            spawn(
                () -> {
                  for (int i = from; i < from + 10_000; i++) {
                    queue.put(i);
                  }
                }));
        tasks.add(
            spawn(
                () -> {
                  for (int i = 0; i < 10_000; i++) {
                    taken.add(queue.take());
                  }
                }));
      }
      tasks.forEach(Task::join);
      assertThat(taken).hasSize(30_000);
      assertThat(queue).isEmpty();
    }
  }

  /** Calls a method that only Java 21's interfaces have, through such an interface. */
  private static Object sequenced(Object target, String method) {
    try {
      return Class.forName("java.util.SequencedCollection").getMethod(method).invoke(target);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(method, e);
    }
  }

  @Test
  @EnabledForJreRange(min = JRE.JAVA_21)
  void sequencedMethodsAreAtomic() {
    List<Integer> all = IntStream.range(0, 20_000).boxed().toList();
    for (Collection<Integer> collection :
        List.<Collection<Integer>>of(new TList<>(all), new TDeque<>(all), new TSortedSet<>(all))) {
      Object reversed = sequenced(collection, "reversed");
      assertThat(reversed).isInstanceOf(AbstractTCollection.class);
      assertThat(sequenced(reversed, "getFirst")).isEqualTo(19_999);
      assertThat(sequenced(reversed, "getLast")).isEqualTo(0);
      Set<Object> removed = ConcurrentHashMap.newKeySet();
      inParallel(
          4,
          thread -> {
            for (int i = 0; i < 5_000; i++) {
              Object target = thread < 2 ? collection : reversed;
              removed.add(sequenced(target, thread % 2 == 0 ? "removeFirst" : "removeLast"));
            }
          });
      assertThat(removed).hasSize(20_000);
      assertThatThrownBy(() -> sequenced(collection, "removeFirst"))
          .hasRootCauseInstanceOf(NoSuchElementException.class);
    }
  }

  @Test
  void aListsStreamBindsWhenItRuns() {
    List<String> list = new TList<>();
    Stream<String> stream = list.stream();
    list.add("late");
    assertThat(stream.toList()).containsExactly("late");
  }
}
