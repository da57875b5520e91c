package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import dev.opaline.stm.Block;
import dev.opaline.stm.TLong;
import dev.opaline.stm.engine.Transaction;
import java.lang.management.ManagementFactory;
import java.time.LocalDate;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs, waits, reads and comparisons, counted at one size and at ten times that. */
class CostsTest {
  @ParameterizedTest
  @ValueSource(ints = {0, 5_000, 50_000})
  void blockThatMissesKeysIsNotDisturbedByOthersThatComeAndGo(int size) {
    TMap<Long, Integer> map = new TMap<>();
    Random random = new Random(1);
    random.longs(size).forEach(key -> map.put(key, 0));
    Block<RuntimeException> others =
        () -> {
          long[] keys = random.longs(11).toArray();
          LongStream.of(keys).forEach(key -> map.put(key, 0));
          map.remove(keys[0]);
        };

    for (int i = 0; i < 200; i++) {
      var attempt =
          tryAtomic(
              () -> {
                random.longs(10).forEach(key -> assertThat(map.get(key)).isNull());
                new TLong().set(1);
                elsewhere(others);
              });
      assertThat(attempt.committed()).isTrue();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {2_000, 20_000})
  void blockThatWaitsForItsOwnKeyRunsTwice(int waiters) {
    TMap<LocalDate, Integer> map = new TMap<>();
    AtomicInteger runs = new AtomicInteger();
    List<LocalDate> days = IntStream.range(0, waiters).mapToObj(LocalDate::ofEpochDay).toList();
    List<CompletableFuture<Void>> futures = new ArrayList<>();
    for (LocalDate day : days) {
      futures.add(
          atomicAsync(
              Runnable::run,
              () -> {
                runs.incrementAndGet();
                await(map.remove(day) != null);
              }));
    }

    days.forEach(day -> map.put(day, 1));

    assertThat(futures).allMatch(CompletableFuture::isDone);
    assertThat(runs).hasValue(2 * waiters);
  }

  /**
   * All stay open until all have put, so any wait for another would hang. The table grows often.
   */
  @ParameterizedTest
  @ValueSource(ints = {5, 50, 500})
  void blocksThatRunOnceOnDifferentKeysNeverWaitForEachOther(int each) {
    TMap<LocalDate, Integer> map = new TMap<>();
    CountDownLatch allHaveLooked = new CountDownLatch(16);
    CountDownLatch allHavePut = new CountDownLatch(16);
    inParallel(
        16,
        thread -> {
          List<LocalDate> days =
              IntStream.range(0, each)
                  .mapToObj(i -> LocalDate.ofEpochDay(16L * i + thread))
                  .toList();
          Block<RuntimeException> block =
              () -> {
                days.forEach(thread % 2 == 0 ? map::get : map::getForUpdate);
                becomeIrrevocableIf(thread == 0);
                allHaveLooked.countDown();
                pass(allHaveLooked);
                days.forEach(day -> map.put(day, thread));
                map.remove(days.get(0));
                allHavePut.countDown();
                pass(allHavePut);
              };
          if (thread == 0) {
            atomic(block);
          } else {
            locking(block);
          }
        });

    assertThat(map).hasSize(16 * (each - 1));
  }

  private static void becomeIrrevocableIf(boolean wanted) {
    if (wanted) {
      becomeIrrevocable();
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1_000, 10_000})
  void clearingAndRefillingKeysWithOneHashInOneBlockIsLogarithmic(int count) {
    TSet<Colliding> set = new TSet<>();
    List<Colliding> keys = IntStream.range(0, count).mapToObj(i -> new Colliding(i, 7)).toList();
    set.addAll(keys);
    Colliding.COMPARISONS.reset();

    atomic(
        () -> {
          set.clear();
          keys.forEach(key -> set.add(new Colliding(key.id(), 7)));
          keys.forEach(set::remove);
          set.addAll(keys);
        });

    assertThat(set).hasSize(count);
    assertThat(Colliding.COMPARISONS.sum() / count)
        .isLessThan(25 * (long) Math.ceil(Math.log(count) / Math.log(2)));
  }

  @ParameterizedTest
  @ValueSource(ints = {1_000, 10_000})
  void lookingAtAQueuesEndReadsLittleHoweverManyWereRemovedBehindIt(int removed) {
    TDeque<Integer> deque = new TDeque<>();
    IntStream.range(0, 5 * removed).forEach(deque::add);
    int last = 5 * removed - 1;
    var forward = deque.iterator();
    while (forward.hasNext()) {
      int each = forward.next();
      if (each != 0 && each != last && (each <= removed || each >= last - removed)) {
        forward.remove();
      }
    }
    assertThat(List.of(deque.pollFirst(), deque.pollLast())).containsExactly(0, last);

    atomic(
        () -> {
          assertThat(deque.isEmpty()).isFalse();
          assertThat(deque.peekFirst()).isEqualTo(removed + 1);
          assertThat(deque.peekLast()).isEqualTo(last - removed - 1);
          assertThat(Transaction.running().readCells()).hasSizeLessThan(20);
        });
  }

  @Test
  void lockingBlocksThatEachSetAnIndexAndThenGrowTheListBothCommit() {
    for (int size = 2; size < 70; size++) {
      TList<Integer> list = new TList<>();
      IntStream.range(0, size).forEach(list::add);
      CountDownLatch bothHaveSet = new CountDownLatch(2);
      inParallel(
          2,
          thread ->
              locking(
                  () -> {
                    list.set(thread, -1);
                    bothHaveSet.countDown();
                    pass(bothHaveSet);
                    IntStream.range(0, 20).forEach(list::add);
                    assertThat(list.set(thread, -2)).isEqualTo(-1);
                  }));

      assertThat(list).hasSize(size + 40).startsWith(-2, -2);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {2_000, 20_000})
  void differentHashCodesInOneBucketAllocateLittle(int count) {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    TSet<Integer> diagonal = new TSet<>(Set.of(-1));
    diagonal.remove(-1);
    long before = threads.getCurrentThreadAllocatedBytes();

    IntStream.range(0, count).forEach(i -> diagonal.add((i << 16) | i));

    assertThat((threads.getCurrentThreadAllocatedBytes() - before) / count).isLessThan(3_000);
    assertThat(diagonal.toArray()).hasSize(count);
    assertThat(IntStream.range(0, count)).allMatch(i -> diagonal.remove((i << 16) | i));
  }
}
