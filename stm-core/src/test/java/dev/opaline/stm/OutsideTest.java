package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.isParked;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.Threads.waitsInLibrary;
import static dev.opaline.stm.Threads.whileRepeating;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.engine.Transaction;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class OutsideTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  @Test
  void itSeesCommittedStateAndIsNeverUndone() {
    Block<IOException> block =
        () -> {
          x.set(1);
          assertThat(outside(() -> List.of(x.get(), inTransaction()))).containsExactly(0L, false);
          outside(
              () -> {
                atomic(() -> y.add(1));
                throw new IOException();
              });
        };

    assertThatThrownBy(() -> atomic(block)).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> locking(block)).isInstanceOf(IOException.class);
    snapshot(() -> outside(() -> y.add(1)));
    outside(() -> y.add(1));
    assertThat(List.of(x.get(), y.get())).containsExactly(0L, 4L);
    assertClean(x, y);
  }

  @Test
  void changingOrAwaitingWhatTheBlockHasCapturedIsAnError() {
    Block<RuntimeException> block =
        () -> {
          y.set(x.get());
          outside(() -> x.add(1));
        };

    assertThatThrownBy(() -> locking(block)).hasMessageContaining("enclosing block has captured");
    assertThatThrownBy(() -> atomic(block)).hasMessageContaining("enclosing block has captured");
    assertThatThrownBy(
            () ->
                locking(
                    () -> {
                      x.get();
                      outside(() -> atomic(() -> await(x.get() < 0)));
                    }))
        .hasMessageContaining("sleep forever");
    assertClean(x, y);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 14})
  void itMayChangeWhatTheBlockHasOnlyWrittenOnAnyRun(int failures) {
    TCounter counter = new TCounter();
    AtomicInteger runs = new AtomicInteger();
    Interference.afterFailures(
        failures,
        () -> {
          runs.incrementAndGet();
          counter.add(1);
          x.add(1);
          y.set(7);
          outside(
              () -> {
                counter.add(10);
                x.add(10);
                y.set(3);
              });
        });
    assertThat(List.of(counter.sum(), x.get(), y.get())).containsExactly(11L, 11L, 7L);
    assertThat(runs).hasValue(1);
    assertClean(x, y);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 14})
  void lazySetUpOfWhatTheBlockHasReadRunsItAgain(int failures) {
    List<TLong> lazy = Stream.generate(TLong::new).limit(30).toList();
    AtomicInteger runs = new AtomicInteger();
    Interference.afterFailures(
        failures,
        () -> {
          runs.incrementAndGet();
          long sum = 0;
          for (TLong each : lazy) {
            long seen = each.get();
            if (seen == 0) {
              outside(() -> each.set(1));
            }
            sum += seen;
          }
          x.set(sum);
        });
    assertThat(x.get()).isEqualTo(30);
    assertThat(runs).hasValue(2);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 14})
  void itMayWaitForAThreadThatWritesWhatTheBlockHas(int failures) {
    TBoolean ready = new TBoolean();
    var block =
        spawn(
                () ->
                    Interference.afterFailures(
                        failures,
                        () -> {
                          x.add(1);
                          outside(() -> atomic(() -> await(ready.get())));
                        }))
            .parked();
    atomic(
        () -> {
          x.add(10);
          ready.set(true);
        });
    block.join();
    assertThat(x.get()).isEqualTo(11);
    assertClean(x);
  }

  @Test
  void soMayAFirstAttemptThatHasTurnedToCapturing() {
    TBoolean ready = new TBoolean();
    var block =
        spawn(
                () ->
                    atomic(
                        () -> {
                          x.add(1);
                          assertThat(Transaction.acquire().secure()).isTrue();
                          outside(() -> atomic(() -> await(ready.get())));
                        }))
            .parked();
    atomic(
        () -> {
          x.add(10);
          ready.set(true);
        });
    block.join();
    assertThat(x.get()).isEqualTo(11);
  }

  @Test
  void aBlockThatHasLetGoOfItsCapturesStillNoticesAConflict() {
    TBoolean ready = new TBoolean();
    var block =
        spawn(
                () ->
                    Interference.capturing(
                        () -> {
                          long seen = x.get();
                          outside(() -> atomic(() -> await(ready.get())));
                          y.set(seen);
                        }))
            .parked();
    atomic(
        () -> {
          x.set(5);
          ready.set(true);
        });
    block.join();
    assertThat(y.get()).isEqualTo(5);
  }

  /**
   * This thread has {@code x} and wants {@code y} in {@code outside}; another has and wants the
   * reverse.
   */
  private Task<Void> closeCycle(Consumer<Runnable> way, boolean closesLast) {
    CountDownLatch hasY = new CountDownLatch(1);
    CountDownLatch hasX = new CountDownLatch(1);
    Thread self = Thread.currentThread();
    AtomicBoolean inOutside = new AtomicBoolean();
    Task<Void> other =
        spawn(
            () ->
                locking(
                    () -> {
                      y.add(1);
                      hasY.countDown();
                      pass(hasX);
                      untilTrue(() -> closesLast || (inOutside.get() && isParked(self)));
                      x.add(1);
                    }));
    pass(hasY);
    way.accept(
        () -> {
          x.add(10);
          hasX.countDown();
          untilTrue(() -> !closesLast || other.future().isDone() || waitsInLibrary(other.thread()));
          inOutside.set(true);
          outside(() -> y.add(10));
        });
    return other;
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void theIrrevocableBlockNeverLosesACycle(boolean closesLast) {
    Task<Void> other = closeCycle(block -> irrevocable(block::run), closesLast);
    assertThatThrownBy(other::join).isInstanceOf(DeadlockException.class);
    assertThat(List.of(x.get(), y.get())).containsExactly(10L, 10L);
    assertClean(x, y);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aBlockThatCanRunAgainBreaksACycleSilently(boolean closesLast) {
    closeCycle(Interference::capturing, closesLast).join();
    assertThat(List.of(x.get(), y.get())).containsExactly(11L, 11L);
    assertClean(x, y);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 14})
  void setUpThatGetsFurtherInEachRunIsNotRefused(int failures) {
    Interference.afterFailures(
        failures,
        () -> {
          for (int i = 0; i < 30; i++) {
            if (x.get() <= i) {
              outside(() -> x.add(1));
            }
          }
          y.set(x.get());
        });
    assertThat(y.get()).isEqualTo(30);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 14})
  void aBlockThatOnlyReadsCommitsWhateverItChangesOutside(int failures) {
    Interference.afterFailures(
        failures,
        () -> {
          x.get();
          outside(() -> x.add(1));
        });
    assertThat(x.get()).isOne();
  }

  @Test
  void shortWritersDoNotStarveABlockThatSleepsOutside() {
    Transactor napping = Transactor.named("nap").withTimeout(Duration.ofMillis(25));
    AtomicInteger runs = new AtomicInteger();
    whileRepeating(
        1,
        () -> x.add(1),
        () ->
            atomic(
                () -> {
                  runs.incrementAndGet();
                  long seen = x.get();
                  outside(
                      () ->
                          assertThatThrownBy(() -> napping.atomic(() -> await(y.get() > 0)))
                              .isInstanceOf(TransactionTimeoutException.class));
                  x.set(seen + 1);
                }));
    assertThat(runs).hasValueLessThanOrEqualTo(20);
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 8, 14})
  void itMayJoinAnAsynchronousBlockThatWritesWhatTheBlockHas(int failures) {
    Interference.afterFailures(
        failures,
        () -> {
          x.add(1);
          outside(() -> atomicAsync(task -> spawn(task::run), () -> x.add(10)).join());
        });
    assertThat(x.get()).isEqualTo(11);
  }
}
