package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ProgressTest {
  private final TLong a = new TLong();
  private final TLong b = new TLong();
  private final AtomicInteger runs = new AtomicInteger();

  @Test
  @Tag("optimistic")
  void longUpdaterBeatsAWriterThatStrikesDuringEveryAttempt() {
    List<Threads.Task<Void>> writers = new ArrayList<>();
    Stats before = Stm.stats();
    atomic(
        () -> {
          assertThat(runs.incrementAndGet()).isLessThanOrEqualTo(20);
          long value = a.get();
          var writer = spawn(() -> atomic(() -> a.set(a.get() + 1)));
          writers.add(writer);
          untilTrue(() -> writer.future().isDone() || Threads.isParked(writer.thread()));
          a.set(value + 1000);
        });
    writers.forEach(Threads.Task::join);
    assertThat(a.get()).isEqualTo(1000 + writers.size());
    assertThat(Stm.stats().minus(before).escalations()).isEqualTo(1);
    assertClean(a);
  }

  @Test
  void noBlockRunsMoreThanTwentyTimesAmongManyLongAndShortWriters() {
    TLongArray cells = new TLongArray(200);
    inParallel(
        16,
        thread -> {
          Random random = new Random(thread);
          for (int i = 0; i < (thread < 6 ? 300 : 30_000); i++) {
            int start = random.nextInt(200);
            AtomicInteger attempts = new AtomicInteger();
            atomic(
                () -> {
                  assertThat(attempts.incrementAndGet()).isLessThanOrEqualTo(20);
                  for (int k = 0; k < (thread < 6 ? 200 : 1); k++) {
                    cells.update((start + k) % 200, value -> value + 1);
                  }
                });
          }
        });
    assertThat(Arrays.stream(cells.toArray()).sum()).isEqualTo(6 * 300 * 200 + 10 * 30_000);
  }

  @Test
  void twoSlowBlocksThatMakeFreshRefsBothFinish() {
    inParallel(
        2,
        thread -> {
          for (int i = 0; i < 30; i++) {
            atomic(
                () -> {
                  long value = a.get();
                  for (int k = 0; k < 3_000; k++) {
                    new TLong(k).update(fresh -> fresh + 1);
                  }
                  a.set(value + 1);
                });
          }
        });
    assertThat(a.get()).isEqualTo(60);
  }

  @Test
  @Tag("optimistic")
  void pausedEscalatedBlockStopsOnlyWritersOfWhatItTouched() {
    CountDownLatch resume = new CountDownLatch(1);
    var paused =
        spawn(
            () ->
                Interference.capturing(
                    () -> {
                      a.set(a.get() + 1);
                      pass(resume);
                    }));
    paused.parked();

    b.add(1);
    Interference.capturing(() -> b.add(1));
    Interference.afterFailures(14, () -> b.add(1));
    assertThat(atomic(() -> a.get() + b.get())).isEqualTo(3);
    assertThat(snapshot(a::get)).isZero();
    assertThatThrownBy(
            () -> Transactor.named("t").withTimeout(Duration.ofMillis(5)).atomic(() -> a.set(9)))
        .isInstanceOf(TransactionTimeoutException.class);
    var writer = spawn(() -> a.add(10)).parked();

    resume.countDown();
    paused.join();
    writer.join();
    assertThat(a.get()).isEqualTo(11);
    assertClean(a, b);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 3})
  void cycleOfCapturesEndsWithOneBlockGivingWay(int refs) {
    int threads = Math.max(2, refs);
    TLong[] ring = Stream.generate(TLong::new).limit(refs).toArray(TLong[]::new);
    CountDownLatch allHaveRead = new CountDownLatch(threads);
    inParallel(
        threads,
        thread ->
            Interference.capturing(
                () -> {
                  runs.incrementAndGet();
                  long mine = ring[thread % refs].get();
                  allHaveRead.countDown();
                  pass(allHaveRead);
                  ring[(thread + 1) % refs].set(mine + 1);
                }));
    assertThat(runs.get()).isGreaterThan(threads);
    assertThat(Stream.of(ring).mapToLong(TLong::get).max().orElseThrow()).isGreaterThan(1);
    assertClean(ring);
  }

  @Test
  void blockInFrontNeverGivesWay() {
    CountDownLatch bothHaveRead = new CountDownLatch(2);
    Runnable upgrade =
        () -> {
          long value = a.get();
          bothHaveRead.countDown();
          pass(bothHaveRead);
          a.set(value + 1);
        };
    var rival = spawn(() -> Interference.afterFailures(13, upgrade));
    Interference.afterFailures(
        14,
        () -> {
          runs.incrementAndGet();
          upgrade.run();
        });
    rival.join();
    assertThat(runs).hasValue(1);
    assertThat(a.get()).isEqualTo(2);
  }

  @Test
  @Tag("optimistic")
  void blockThatMustExtendAtEveryReadCapturesInsteadOfTakingQuadraticTime() {
    TLongArray cells = new TLongArray(600);
    Stats before = Stm.stats();
    long sum =
        atomic(
            () -> {
              runs.incrementAndGet();
              long total = 0;
              for (int i = 0; i < cells.length(); i++) {
                int next = i;
                elsewhere(() -> cells.set(next, 1));
                total += cells.get(i);
              }
              return total;
            });
    assertThat(sum).isEqualTo(600);
    assertThat(runs).hasValue(1);
    assertThat(Stm.stats().minus(before).escalations()).isEqualTo(1);
  }

  @Test
  @Tag("optimistic")
  void limitOnAttemptsListsTheObjectsInConflict() {
    TLongArray array = new TLongArray(4);
    Throwable thrown =
        catchThrowable(
            () ->
                Transactor.named("pay")
                    .withMaxAttempts(3)
                    .atomic(
                        () -> {
                          runs.incrementAndGet();
                          b.set(a.get() + b.get() + array.get(2) + 1);
                          elsewhere(() -> a.add(1));
                          elsewhere(() -> array.add(2, 1));
                        }));
    assertThat(thrown).hasMessageContainingAll("'pay'", "3", "TLongArray", "[2]");
    assertThat(((ConflictException) thrown).conflicts()).containsExactly(a, array);
    assertThat(runs).hasValue(3);
    assertThat(b.get()).isZero();
  }

  @Test
  @Tag("optimistic")
  void limitOnAttemptsListsWhatTheLastAttemptWouldHaveChanged() {
    TLongArray array = new TLongArray(4);
    TCounter counter = new TCounter();
    Runnable block =
        () -> {
          if (runs.incrementAndGet() == 1) {
            b.set(1);
          }
          array.set(0, a.get());
          array.set(3, 1);
          counter.add(1);
          new TLocal<String>().set("private");
          NestingTest.undone(() -> b.set(2));
          elsewhere(() -> a.add(1));
        };

    Throwable thrown = catchThrowable(() -> Transactor.named("t").withMaxAttempts(2).atomic(block));

    assertThat(((ConflictException) thrown).conflicts()).containsExactly(a);
    assertThat(((ConflictException) thrown).writes()).containsExactly(array, counter);
  }

  @Test
  void addsToCountersNeverConflict() {
    TCounter first = new TCounter(5);
    TCounter second = new TCounter();
    Transactor once = Transactor.named("once").withMaxAttempts(1);
    inParallel(
        12,
        thread -> {
          for (int i = 0; i < 20_000; i++) {
            once.atomic(
                () -> {
                  (thread % 3 == 0 ? first : second).add(1);
                  (thread % 3 == 0 ? second : first).add(1);
                });
          }
        });
    assertThat(first.sum()).isEqualTo(240_005);
    assertThat(second.sum()).isEqualTo(240_000);
  }

  @Test
  void sumOfACounterIsSerializable() {
    TCounter counter = new TCounter();
    inParallel(
        6,
        thread -> {
          for (int i = 0; i < 5_000; i++) {
            atomic(() -> counter.add(counter.sum() < 10_000 ? 1 : 0));
          }
        });
    assertThat(counter.sum()).isEqualTo(10_000);
  }
}
