package dev.opaline.stm.store;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.beforeCommit;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.Index;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Whatever memory holds after any way of changing it is what the next run finds. */
class RandomChangesTest extends InFolder {
  private final class State {
    final TMap<String, Integer> map = map();
    final Index<Integer, String, Integer> index = map.index(value -> value % 3);
    final TSortedMap<BigDecimal, Integer> sorted =
        store.sortedMap("sorted", BigDecimal.class, Integer.class);
    final TSet<Integer> set = store.set("set", Integer.class);
    final TQueue<String> queue = queue();
    final TRef<String> ref = store.ref("ref", String.class, null);
    final TLong number = number();

    List<Object> copy() {
      return snapshot(
          () ->
              Arrays.asList(
                  new HashMap<>(map),
                  index.get(1),
                  List.copyOf(sorted.keySet()),
                  List.copyOf(sorted.values()),
                  new HashSet<>(set),
                  List.copyOf(queue),
                  ref.get(),
                  number.get()));
    }

    void change(long seed) {
      Random random = new Random(seed);
      int n = random.nextInt(200);
      String key =
          List.of("Aa", "BB", "AaAa", "BBBB", "AaBB", "k" + n)
              .get(random.nextInt(6)); // they collide
      BigDecimal decimal =
          BigDecimal.valueOf(n).setScale(random.nextInt(3)); // equal keys, other bytes
      List<Runnable> changes =
          List.of(
              () -> map.put(key, n),
              () -> map.remove(key),
              () -> map.merge(key, n, Integer::sum),
              () -> map.putAll(Map.of(key, n, "x" + n, n)),
              () -> map.values().removeIf(value -> value % 17 == n),
              () -> map.replaceAll((any, value) -> value + 1),
              () -> map.entrySet().stream().limit(2).forEach(entry -> entry.setValue(n)),
              () -> sorted.put(decimal, n),
              () -> sorted.putIfAbsent(decimal, n),
              () -> sorted.remove(decimal),
              () -> sorted.descendingMap().headMap(decimal).pollLastEntry(),
              () -> sorted.subMap(decimal, decimal.add(BigDecimal.TEN)).clear(),
              () -> set.addAll(List.of(n, n + 1)),
              () -> set.removeIf(element -> element % 50 == n),
              () -> queue.add("q" + n),
              () -> queue.addAll(Collections.nCopies(n / 4, key)),
              () -> queue.poll(),
              () -> queue.remove(key),
              () -> queue.removeIf(element -> element.equals("q" + n)),
              () -> removeByIterator(n),
              () -> drainIntoFullQueue(n),
              () -> ref.set(n % 5 == 0 ? null : key),
              () -> number.add(n),
              () -> number.set(n),
              () ->
                  List.<Runnable>of(map::clear, sorted::clear, set::clear, queue::clear)
                      .get(n < 40 ? n % 4 : 0)
                      .run());
      changes.get(random.nextInt(changes.size())).run();
    }

    private void removeByIterator(int steps) {
      Iterator<String> items = queue.iterator();
      for (int i = 0; i <= steps && items.hasNext(); i++) {
        if (items.next() != null && i % 30 == 7) {
          items.remove();
        }
      }
    }

    /** Outside a block, what the target refuses goes back to the head of the queue. */
    private void drainIntoFullQueue(int most) {
      try {
        queue.drainTo(new LinkedBlockingQueue<>(2), most % 9);
      } catch (IllegalStateException full) {
        assertThat(full).hasMessage("Queue full");
      }
    }

    void changeInSomeWay(Random random) {
      long a = random.nextLong();
      long b = random.nextLong();
      switch (random.nextInt(8)) {
        case 0 ->
            atomic(
                () -> {
                  change(a);
                  change(b);
                });
        case 1 ->
            atomic(
                () ->
                    orElse(
                        () -> {
                          change(a);
                          await(false);
                        },
                        () -> change(b)));
        case 2 ->
            locking(
                () -> {
                  change(a);
                  subtask(() -> change(b));
                });
        case 3 ->
            assertThatThrownBy(
                    () ->
                        locking(
                            () -> {
                              change(a);
                              subtask(() -> change(b));
                              throw new IOException();
                            }))
                .isInstanceOf(IOException.class);
        case 4 ->
            atomic(
                () -> {
                  change(a);
                  defer(() -> {});
                  beforeCommit(() -> change(b));
                });
        case 5 -> irrevocable(() -> change(a));
        default -> change(a);
      }
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 4})
  void nextRunFindsWhatMemoryHeld(int threads) throws IOException {
    Random random = new Random(threads);
    for (int run = 0; run < 25; run++) {
      State state = new State();
      long seed = random.nextLong();
      var checkpoint = spawn(store::checkpoint);
      inParallel(threads, thread -> change(state, new Random(seed + thread), 400 / threads));
      checkpoint.join();
      List<Object> before = state.copy();
      reopen();
      if (random.nextBoolean()) {
        store.checkpoint(); // of names that nobody has asked for
        reopen();
      }
      assertThat(new State().copy()).isEqualTo(before);
    }
  }

  private static void change(State state, Random random, int times) {
    for (int i = 0; i < times; i++) {
      try {
        state.changeInSomeWay(random);
      } catch (DeadlockException | AssertionError e) {
        // Blocks that run once take their objects in any order here.
        assertThat(e).hasStackTraceContaining("DeadlockException");
      }
    }
  }
}
