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
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Inspection;
import dev.opaline.stm.engine.KeyCell;
import dev.opaline.stm.engine.Transaction;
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

  /** Its holder would go on to the key's gap, whose holder may be on its way to this cell. */
  @Test
  void cellThatWasRetiredOnTheWayToItIsNotHeld() {
    KeyCell cell = new KeyCell(new CellGroup(), 1, 1, null);
    assertThat(cell.tryRetire()).isTrue();

    locking(
        () -> {
          Transaction.running().captureForUpdate(cell);
          assertThat(Transaction.running().read(cell)).isSameAs(KeyCell.RETIRED);
          assertThat(elsewhere(() -> Inspection.isBusy(cell))).isFalse();
        });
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
  void indexGrowsWithKeysThatAreNotCommittedYetAndStaysSo() {
    HashIndex index = new HashIndex(0, 0);
    CellGroup group = new CellGroup();
    List<KeyCell> cells =
        IntStream.range(0, 10_000)
            .mapToObj(i -> new KeyCell(group, (i * 0x9E37_79B9) >> 3, i, null))
            .toList();

    cells.forEach(index::link);
    cells.subList(0, 1_000).forEach(index::unlink);
    assertThat(index.capacity()).isEqualTo(16_384);

    cells.forEach(index::unlink);
    assertThat(index.capacity()).isLessThan(2_048);
  }
}
