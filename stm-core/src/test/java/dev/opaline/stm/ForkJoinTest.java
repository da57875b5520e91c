package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.isParked;
import static dev.opaline.stm.Threads.untilTrue;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** A worker that sleeps does not stop its pool. */
class ForkJoinTest {
  private ForkJoinPool pool = new ForkJoinPool(1);
  private final TLong ref = new TLong();

  @AfterEach
  void stopThePool() {
    pool.shutdownNow();
  }

  private Future<?> parkTheWorkerIn(Runnable wait) {
    CompletableFuture<Thread> worker = new CompletableFuture<>();
    Future<?> task =
        CompletableFuture.runAsync(
            () -> {
              worker.complete(Thread.currentThread());
              wait.run();
            },
            pool);
    untilTrue(() -> isParked(worker.join()));
    return task;
  }

  /** Not through {@code submit(...).get()}, which may run the task on the calling thread. */
  private void runOnThePool(Runnable task) throws Exception {
    CompletableFuture.runAsync(task, pool).get(30, SECONDS);
  }

  @Test
  void inRetry() throws Exception {
    Future<?> sleeper = parkTheWorkerIn(() -> atomic(() -> await(ref.get() > 0)));

    runOnThePool(() -> ref.set(1));

    sleeper.get(30, SECONDS);
  }

  @Test
  void behindACapture() throws Exception {
    Future<?> writer =
        locking(
            () -> {
              ref.set(1);
              Future<?> waiting = parkTheWorkerIn(() -> ref.add(1));
              runOnThePool(() -> {});
              return waiting;
            });

    writer.get(30, SECONDS);
    assertThat(ref.get()).isEqualTo(2);
  }

  @Test
  void behindALock() throws Exception {
    ElidedLock lock = new ElidedLock();
    Future<?> section;
    lock.lock();
    try {
      section = parkTheWorkerIn(() -> lock.run(() -> ref.add(1)));
      runOnThePool(() -> {});
    } finally {
      lock.unlock();
    }

    section.get(30, SECONDS);
    assertThat(ref.get()).isOne();
  }

  @Test
  void poolThatMayNotGrowStillLetsItsWorkerSleep() throws Exception {
    pool =
        new ForkJoinPool(
            1,
            ForkJoinPool.defaultForkJoinWorkerThreadFactory,
            null,
            false,
            1,
            1,
            1,
            null,
            1,
            SECONDS);
    Future<?> sleeper = parkTheWorkerIn(() -> atomic(() -> await(ref.get() > 0)));

    ref.set(1);

    sleeper.get(30, SECONDS);
  }
}
