package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.whileRepeating;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Pause;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** How asynchronous blocks wait for other threads, and how they are woken. */
class AsyncWaitsTest {
  private final Steps executor = new Steps();
  private final TLong x = new TLong();
  private final Pause pause = new Pause();

  enum Obstacle {
    HOLD,
    LOCKING,
    DECIDER,
    IRREVOCABLE
  }

  private void obstruct(Obstacle kind) {
    Recorder recorder = new Recorder();
    recorder.on("commit slow", pause::here);
    Block<RuntimeException> write =
        () -> {
          x.add(1);
          pause.here();
        };
    pause.start(
        () -> {
          switch (kind) {
            case HOLD -> {
              Hold hold = Access.take(x);
              write.run();
              hold.release();
            }
            case LOCKING -> locking(write);
            case IRREVOCABLE -> irrevocable(write);
            case DECIDER ->
                atomic(
                    () -> {
                      x.add(1);
                      commitWith(recorder.decider("slow"));
                    });
          }
        });
  }

  @AfterEach
  void nothingStaysRegistered() {
    assertClean(x);
  }

  @ParameterizedTest
  @EnumSource
  void itHoldsNoThreadBehindASlowOne(Obstacle kind) {
    obstruct(kind);
    var once = Transactor.named("once").withMaxAttempts(1);
    var future = once.atomicAsync(executor, () -> x.add(10));
    var cancelled = atomicAsync(executor, () -> x.add(100));
    var late = once.withTimeout(Duration.ZERO).atomicAsync(executor, () -> x.add(1_000));
    executor.runAll();
    assertThat(future).isNotDone();
    assertThatThrownBy(late::join).hasCauseInstanceOf(TransactionTimeoutException.class);
    assertThat(cancelled.cancel(false)).isTrue();

    pause.finish();
    executor.runAll();
    future.join();
    assertThat(x.get()).isEqualTo(11);
  }

  @Test
  void anObserverHoldsNoneEither() {
    obstruct(Obstacle.HOLD);
    var listener = new ObserveTest.Listener<Long>();
    observe(executor, x::get).subscribe(listener);
    listener.subscription.request(5);
    executor.runAll();
    assertThat(listener.seen).isEmpty();
    pause.finish();
    executor.runAll();
    assertThat(listener.seen).containsExactly(1L);
    listener.subscription.cancel();
  }

  @Test
  void aCrowdBehindAHoldRunsAFewTimesEach() {
    obstruct(Obstacle.HOLD);
    AtomicInteger runs = new AtomicInteger();
    var futures =
        IntStream.range(0, 1_000)
            .mapToObj(
                i ->
                    atomicAsync(
                        executor,
                        () -> {
                          runs.incrementAndGet();
                          x.set(x.get() + 1);
                          defer(() -> {});
                        }))
            .toList();
    executor.runAll();
    pause.finish();
    executor.runAll();
    assertThat(futures).allMatch(CompletableFuture::isDone);
    assertThat(runs).hasValueLessThanOrEqualTo(2_000);
  }

  @Test
  void itDoesNotStarveWhileThreadsPassTheRefOn() {
    ExecutorService pool = Executors.newSingleThreadExecutor();
    try {
      whileRepeating(
          3,
          () ->
              locking(
                  () -> {
                    x.add(1);
                    LockSupport.parkNanos(200_000);
                  }),
          () -> atomicAsync(pool, () -> x.add(1)).join());
    } finally {
      pool.shutdown();
    }
  }

  @Test
  void wakeUpsDoNotNestOnADirectExecutor() {
    List<TBoolean> flags = Stream.generate(TBoolean::new).limit(5_001).toList();
    Set<Integer> depths = new HashSet<>();
    var futures =
        IntStream.range(0, 5_000)
            .mapToObj(
                i ->
                    atomicAsync(
                        Runnable::run,
                        () -> {
                          await(flags.get(i).get());
                          flags.get(i + 1).set(true);
                          depths.add(new Throwable().getStackTrace().length);
                        }))
            .toList();
    flags.get(0).set(true);
    assertThat(futures).allMatch(each -> each.isDone() && !each.isCompletedExceptionally());
    assertThat(depths).hasSizeLessThanOrEqualTo(2);
  }

  private CompletableFuture<Void> chain(int length) {
    return atomicAsync(
        Runnable::run,
        () -> {
          x.add(1);
          if (length > 1) {
            var unused = chain(length - 1);
          }
        });
  }

  @Test
  void startsDoNotNestWithoutBound() {
    chain(5_000).join();
    assertThat(x.get()).isEqualTo(5_000);
  }

  @Test
  void aCallbackMayWaitForTheBlockThatItHasWoken() {
    TBoolean go = new TBoolean();
    TBoolean answer = new TBoolean();
    var second = atomicAsync(Runnable::run, () -> await(x.get() == 1));
    var third =
        atomicAsync(
            Runnable::run,
            () -> {
              await(x.get() == 2);
              answer.set(true);
            });
    var first =
        atomicAsync(Runnable::run, () -> await(go.get()))
            .thenRun(
                () -> {
                  x.set(1);
                  second.join();
                  x.set(2);
                  atomic(() -> await(answer.get()));
                });
    go.set(true);
    assertThat(List.of(first, third)).allMatch(CompletableFuture::isDone);
  }

  /** Commits with as little stack as will do. */
  @SuppressWarnings("InfiniteRecursion") // until the stack is full
  private static void setAtTheBrim(TBoolean flag) {
    try {
      setAtTheBrim(flag);
    } catch (StackOverflowError e) {
      flag.set(true);
    }
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void noWakeUpIsLostToAStackOverflow(boolean direct) throws Exception {
    ExecutorService pool = Executors.newSingleThreadExecutor();
    try {
      for (int round = 0; round < 10; round++) {
        TBoolean flag = new TBoolean();
        var future = atomicAsync(direct ? Runnable::run : pool, () -> await(flag.get()));
        pool.submit(() -> {}).get();
        if (round == 0) {
          flag.set(true);
        } else {
          setAtTheBrim(flag);
        }
        future.get(1, TimeUnit.MINUTES);
      }
    } finally {
      pool.shutdown();
    }
  }

  @Test
  void becomingIrrevocableWinsTheFuture() {
    var future =
        atomicAsync(
            executor,
            () -> {
              x.add(1);
              becomeIrrevocable();
              pause.here();
              return "done";
            });
    pause.start(executor::runAll);
    assertThat(future.completeExceptionally(new TimeoutException())).isFalse();
    pause.finish();
    assertThat(future).isCompletedWithValue("done");
    assertThat(x.get()).isOne();
  }

  @Test
  void aBlockWhoseFutureIsLostNeverBecomesIrrevocable() {
    AtomicBoolean didIo = new AtomicBoolean();
    var future =
        atomicAsync(
            executor,
            () -> {
              x.add(1);
              pause.here();
              becomeIrrevocable();
              didIo.set(true);
            });
    pause.start(executor::runAll);
    assertThat(future.cancel(false)).isTrue();
    pause.finish();
    assertThat(didIo).isFalse();
    assertThat(x.get()).isZero();
  }

  @Test
  void itsCommitIsNothingThatAnInterruptedThreadWaitsFor() {
    whileRepeating(
        4,
        () -> atomicAsync(Runnable::run, () -> x.add(1)).join(),
        () -> {
          Thread.currentThread().interrupt();
          try {
            for (int i = 0; i < 200_000; i++) {
              atomic(() -> x.add(1));
            }
          } finally {
            Thread.interrupted();
          }
        });
    assertThat(x.get()).isGreaterThanOrEqualTo(200_000);
  }

  @Test
  void aThreadThatJoinsADirectCallLendsItWhatItHolds() {
    obstruct(Obstacle.HOLD);
    TLong mine = new TLong();
    var caller =
        spawn(
                () -> {
                  Hold hold = Access.take(mine);
                  atomicAsync(
                          Runnable::run,
                          () -> {
                            x.add(10);
                            mine.add(1);
                          })
                      .join();
                  hold.release();
                })
            .parked();
    pause.finish();
    caller.join();
    assertThat(x.get() + mine.get()).isEqualTo(12);
  }

  @Test
  void aCallbackOnAPoolRunsTheDirectBlocksThatItWakes() {
    var direct = atomicAsync(Runnable::run, () -> await(x.get() > 0));
    var seen =
        atomicAsync(executor, () -> {})
            .thenApply(
                unused -> {
                  x.set(1);
                  return direct.isDone();
                });
    executor.runAll();
    assertThat(seen).isCompletedWithValue(true);
  }

  @Test
  void theInterruptOfTheThreadThatRunsItDoesNotEndAWaitWithoutAThread() {
    obstruct(Obstacle.HOLD);
    Thread.currentThread().interrupt();
    var future = atomicAsync(Runnable::run, () -> x.add(10));
    assertThat(Thread.interrupted()).isTrue();
    pause.finish();
    assertThat(future).isCompletedWithValue(null);
  }
}
