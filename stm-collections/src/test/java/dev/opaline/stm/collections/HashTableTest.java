package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilCollected;
import static dev.opaline.stm.Threads.whileRepeating;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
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
                  Object key = i % 2 == 0 ? "key" + i : new Colliding(i, i);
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
    IntStream.range(1_000, 2_000).forEach(i -> map.put(i, i)); // none has the hash of a letter
    IntStream.range(1_000, 2_000).forEach(map::remove);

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

  @Test
  void strangerIsRefusedEveryTimeItAsks() {
    map.put(1, 1);
    Access.own(map);
    Runnable asks =
        () -> assertThatThrownBy(() -> map.get(1)).isInstanceOf(OwnershipException.class);

    elsewhere(() -> atomic(() -> List.of(asks, asks).forEach(Runnable::run)));
  }

  /** All have one hash, and are ordered by a field that may change. */
  private static final class Ranked implements Comparable<Ranked> {
    int rank;

    Ranked(int rank) {
      this.rank = rank;
    }

    @Override
    public int compareTo(Ranked other) {
      return Integer.compare(rank, other.rank);
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Ranked ranked && rank == ranked.rank;
    }

    @Override
    public int hashCode() {
      return 7;
    }
  }

  @Test
  void keyThatHasLeftMayChangeAndComeBack() {
    List<Ranked> keys = IntStream.range(0, 15).mapToObj(Ranked::new).toList();
    keys.forEach(key -> map.put(key, 0));
    Consumer<Ranked> raise =
        key -> {
          assertThat(map.remove(key)).isZero();
          key.rank += 100;
          assertThat(map.put(key, 0)).isNull();
          assertThat(keys).allMatch(map::containsKey);
        };

    atomic(() -> keys.forEach(raise));
    snapshot(() -> elsewhere(() -> keys.forEach(raise)));

    assertThat(map).hasSize(15).containsOnlyKeys(keys);
  }

  @Test
  void lockingBlocksThatEachMakeOneStepNeverDeadlock() {
    for (Object key : List.of(9, new Ranked(9))) {
      List<Runnable> steps =
          List.of(
              map::clear,
              () -> map.put(key, 1),
              () -> map.remove(key),
              () -> map.get(key),
              () -> map.keySet().forEach(each -> {}),
              () -> {
                boolean absent = map.getForUpdate(key) == null;
                map.compute(key, (same, old) -> absent ? Integer.valueOf(1) : null);
              });

      inParallel(
          2 * steps.size(),
          thread -> IntStream.range(0, 3_000).forEach(i -> locking(steps.get(thread / 2)::run)));

      assertThat(map.size()).isEqualTo(map.keySet().toArray().length);
    }
  }

  @Test
  void lockingBlocksThatMissAndThenPutDifferentKeysDoNotMeet() {
    CountDownLatch allHaveMissed = new CountDownLatch(2);
    inParallel(
        2,
        thread ->
            locking(
                () -> {
                  assertThat(map.containsKey(128 * thread)).isFalse();
                  allHaveMissed.countDown();
                  pass(allHaveMissed);
                  map.put(128 * thread, 1);
                }));

    assertThat(map).hasSize(2);
  }

  @Test
  @Tag("optimistic")
  void missIsNeverJoinedWithAReadFromAfterTheKeyHasCome() {
    TLong marker = new TLong();
    List<String> seen = new ArrayList<>();
    atomic(
        () -> {
          boolean present = map.containsKey("a");
          if (outside(marker::get) == 0) {
            elsewhere(() -> atomic(() -> marker.set(map.merge("a", 1, Integer::sum))));
          }
          seen.add(present + " " + marker.get());
        });

    assertThat(seen).containsExactly("true 1");
  }

  @Test
  void missIsValidatedAtTheCommitEvenAfterOtherKeysHaveLeft() {
    for (boolean othersLeave : new boolean[] {false, true}) {
      map.clear();
      map.put("other", 1);
      var attempt =
          tryAtomic(
              () -> {
                assertThat(map.get("a")).isNull();
                new TLong().set(1);
                elsewhere(() -> map.put("a", 1) + " " + (othersLeave ? map.remove("other") : 0));
              });
      assertThat(attempt.committed()).isFalse();
    }
  }

  @Test
  void parentSeesThatItsSubtaskHasClearedTheMap() {
    map.put("a", 1);
    locking(
        () -> {
          assertThat(map.get("a")).isOne();
          subtask(() -> map.clear());
          assertThat(map.get("a")).isNull();
        });
  }

  /**
   * Its name is transactional state, and it must never be seen before its block has given it one.
   */
  private record Named(TRef<String> name) {
    @Override
    public boolean equals(Object other) {
      return other instanceof Named named && requireNonNull(named.name.get()).equals(name.get());
    }

    @Override
    public int hashCode() {
      return name.get().hashCode();
    }
  }

  @Test
  @Tag("optimistic")
  void keyThatIsNotCommittedIsShownToNobodyAndAnEqualOneIsAddedOnce() {
    TSet<Named> set = new TSet<>();
    AtomicInteger runs = new AtomicInteger();
    atomic(
        () -> {
          Named own = new Named(new TRef<>());
          own.name.set("bob");
          set.add(own);
          if (runs.incrementAndGet() == 1) {
            assertThat(elsewhere(() -> set.add(new Named(new TRef<>("bob"))))).isTrue();
          }
        });

    assertThat(set).hasSize(1);
  }

  @Test
  void othersWhoOnlyLookForAKeyDoNotDisturbTheBlockThatPutsIt() {
    List<Runnable> looks =
        List.of(
            () -> locking(() -> map.get("x")),
            () -> locking(map::toString),
            () -> atomic(() -> map.remove("x")),
            () -> tryAtomic(() -> abort(map.merge("x", 1, Integer::sum))),
            () -> atomicAsync(Runnable::run, () -> await(map.containsKey("x"))).cancel(false));
    for (Runnable look : looks) {
      var attempt =
          tryAtomic(
              () -> {
                map.put("x", 1);
                elsewhere(look::run);
              });

      assertThat(attempt.committed()).isTrue();
      assertThat(map.remove("x")).isOne();
    }
  }

  /** After three conflicts without a write a block runs on a snapshot. */
  @Test
  @Tag("optimistic")
  void blockSeesItsOwnPutInEveryRun() {
    TLong disturbed = new TLong();
    AtomicInteger runs = new AtomicInteger();
    List<Object> seen = new ArrayList<>();
    atomic(
        () -> {
          long before = disturbed.get();
          if (runs.incrementAndGet() <= 3) {
            elsewhere(() -> disturbed.add(1));
          }
          assertThat(disturbed.get()).isEqualTo(before);
          map.put("k", 1);
          if (runs.get() == 4) {
            elsewhere(() -> map.put("k", 2) + " " + map.remove("k"));
          }
          seen.add(map.get("k"));
        });

    assertThat(runs).hasValue(5);
    assertThat(seen).containsOnly(1);
  }
}
