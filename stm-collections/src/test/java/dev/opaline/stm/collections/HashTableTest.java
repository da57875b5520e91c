package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilCollected;
import static dev.opaline.stm.Threads.whileRepeating;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TBoolean;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Keys that come and go, and the cells that they leave behind. */
class HashTableTest {
  private final TMap<Object, Integer> map = new TMap<>();

  @Test
  void lockingBlocksThatPutDifferentKeysAllStayOpenAtOnce() {
    TSet<Object> second = new TSet<>();
    CountDownLatch allHavePut = new CountDownLatch(40);

    inParallel(
        40,
        i ->
            locking(
                () -> {
                  Object key = i % 2 == 0 ? "key" + i : new Colliding(i, 7);
                  switch (i % 3) {
                    case 0 -> map.put(key, i);
                    case 1 -> map.merge(key, i, Integer::sum);
                    default -> map.computeIfAbsent(key, absent -> i);
                  }
                  second.add(key);
                  allHavePut.countDown();
                  pass(allHavePut);
                }));

    assertThat(map).hasSize(40);
    assertThat(second).isEqualTo(map.keySet());
  }

  @Test
  void lockingBlocksThatReadAMissingKeyForUpdateTakeTurns() {
    inParallel(
        4,
        thread -> {
          for (int key = 0; key < 2_000; key++) {
            int fresh = key;
            locking(
                () -> {
                  if (thread % 2 == 0) {
                    map.merge(fresh, 1, Integer::sum);
                  } else {
                    Integer old = map.getForUpdate(fresh);
                    map.put(fresh, old == null ? 1 : old + 1);
                  }
                });
          }
        });

    assertThat(map.values()).hasSize(2_000).containsOnly(4);
  }

  @Test
  void attemptDoesNotMissAKeyThatLeftAfterItsEarlierReads() {
    List<Consumer<List<Object>>> looks =
        List.of(
            seen -> seen.add(map.containsKey("a")),
            seen -> seen.add(map.putIfAbsent("a", 2) != null),
            seen -> seen.add(map.keySet().iterator().hasNext()));
    for (Consumer<List<Object>> look : looks) {
      TBoolean present = new TBoolean(true);
      map.put("a", 1);
      List<Object> seen = new ArrayList<>();

      tryAtomic(
          () -> {
            seen.add(present.get());
            elsewhere(() -> atomic(() -> present.set(map.remove("a") == null)));
            look.accept(seen);
          });

      assertThat(seen).containsExactly(true);
    }
  }

  @Test
  void everyAttemptSeesATokenThatMovesAmongKeysExactlyOnce() {
    map.put(0, 1);
    Runnable move =
        () -> {
          int to = ThreadLocalRandom.current().nextInt(8);
          atomic(
              () -> {
                IntStream.range(0, 8).forEach(map::remove);
                map.put(to, 1);
              });
        };
    Runnable count =
        () -> {
          assertThat(IntStream.range(0, 8).filter(map::containsKey).count()).isOne();
          assertThat(map.keySet().toArray()).hasSize(1);
        };
    AtomicInteger wrong = new AtomicInteger();
    Runnable countEvenIfUndone =
        () -> {
          try {
            count.run();
          } catch (AssertionError e) {
            wrong.incrementAndGet();
          }
        };

    whileRepeating(
        2,
        move,
        () -> {
          for (int i = 0; i < 30_000; i++) {
            atomic(countEvenIfUndone);
            snapshot(countEvenIfUndone::run);
          }
        });

    assertThat(wrong).hasValue(0);
  }

  @Test
  void sleeperThatHasTriedToPutStaysAsleepUntilItsKeyComes() {
    AtomicInteger runs = new AtomicInteger();
    var sleeper =
        spawn(
            () ->
                atomic(
                    () -> {
                      runs.incrementAndGet();
                      map.put("b", 0);
                      await(map.putIfAbsent("a", 0) != null);
                    }));
    sleeper.parked();
    IntStream.range(0, 1_000).forEach(i -> map.put(i, i));
    IntStream.range(0, 1_000).forEach(map::remove);

    map.put("a", 1);

    sleeper.join();
    assertThat(runs).hasValue(2);
  }

  private WeakReference<Object> withFreshKey(Consumer<Object> use) {
    Object key = new Object();
    use.accept(key);
    return new WeakReference<>(key);
  }

  @Test
  void keyThatWasNeverAddedOrHasLeftIsNotKept() {
    List<Consumer<Object>> uses =
        List.of(
            key ->
                tryAtomic(
                    () -> {
                      map.put(key, 1);
                      abort(1);
                    }),
            key -> tryAtomic(() -> await(map.put(key, 1) != null)),
            key -> map.computeIfAbsent(key, absent -> null),
            key -> locking(() -> map.put(key, 1) == null && map.remove(key) != null),
            key -> {
              map.put(key, 1);
              map.clear();
            },
            key -> {
              map.put(key, 1);
              snapshot(() -> elsewhere(() -> map.remove(key)) + map.get(key));
              map.put(1, 1);
              map.remove(1);
            });

    uses.forEach(use -> untilCollected(withFreshKey(use)));
  }

  @Test
  void keyThatIsPutAgainIsTheOneThatWasPutLast() {
    List<Integer> first = new ArrayList<>(List.of(1));
    List<Integer> second = new ArrayList<>(first);
    map.put(first, 1);

    atomic(
        () -> {
          map.remove(first);
          map.put(second, 2);
          assertThat(map.keySet().iterator().next()).isSameAs(second);
        });
    first.add(2);

    assertThat(map).isEqualTo(Map.of(List.of(1), 2));
    assertThat(map.keySet().iterator().next()).isSameAs(second);
  }

  @Test
  void lockingBlockThatReusesItsProbeStillKeepsTheMissingKeyOut() {
    List<Integer> probe = new ArrayList<>(List.of(1));
    var writer =
        locking(
            () -> {
              assertThat(map.get(probe)).isNull();
              probe.set(0, 2);
              return spawn(() -> map.put(List.of(1), 1)).parked();
            });

    assertThat(writer.join()).isNull();
  }
}
