package dev.opaline.stm.sync;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.TransactionInterruptedException;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.BrokenBarrierException;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class SynchronizersTest {
  @Test
  void aSemaphoreBoundsItsUsersAndComposes() throws Exception {
    TSemaphore seats = new TSemaphore(2);
    AtomicInteger inside = new AtomicInteger();
    inParallel(
        5,
        thread -> {
          for (int i = 0; i < 2_000; i++) {
            seats.acquireUninterruptibly();
            assertThat(inside.incrementAndGet()).isLessThanOrEqualTo(2);
            inside.decrementAndGet();
            seats.release();
          }
        });
    TSemaphore none = new TSemaphore(0);
    orElse(
        () -> {
          seats.acquire();
          none.acquire();
        },
        () -> none.release(3));
    assertThat(seats + " " + none.drainPermits()).isEqualTo("TSemaphore[permits=2] 3");
    assertThat(seats.tryAcquire(3, 1, TimeUnit.MILLISECONDS)).isFalse();
    assertThat(atomic(() -> none.tryAcquire(1, TimeUnit.MILLISECONDS))).isFalse();
    assertThatIllegalArgumentException().isThrownBy(() -> seats.acquire(-1));
    assertThatIllegalStateException().isThrownBy(() -> seats.release(Integer.MAX_VALUE));
  }

  @Test
  void interruptsFollowTheJdkOutsideABlockAndTheBlockInside() {
    TLatch latch = new TLatch(1);
    TSemaphore semaphore = new TSemaphore(0);
    TPromise<String> promise = new TPromise<>();
    for (Block<Exception> wait :
        List.<Block<Exception>>of(latch::await, semaphore::acquire, promise::get)) {
      var alone = spawn(wait).parked();
      var inBlock = spawn(() -> atomic(wait)).parked();
      alone.thread().interrupt();
      inBlock.thread().interrupt();
      assertThatThrownBy(alone::join).isInstanceOf(InterruptedException.class);
      assertThatThrownBy(inBlock::join).isInstanceOf(TransactionInterruptedException.class);
    }
    var patient =
        spawn(
                () -> {
                  Thread.currentThread().interrupt();
                  return promise.join() + Thread.interrupted();
                })
            .parked();
    promise.complete("flag ");
    assertThat(patient.join()).isEqualTo("flag true");
  }

  @Test
  void aLatchOpensAtZeroAndStaysThere() throws Exception {
    TLatch latch = new TLatch(2);
    var waiter = spawn(() -> latch.await()).parked();
    latch.countDown();
    tryAtomic(
        () -> {
          latch.countDown();
          abort(1);
        });
    assertThat(latch.await(1, TimeUnit.MILLISECONDS)).isFalse();
    latch.countDown();
    latch.countDown();
    waiter.join();
    assertThat(latch.getCount()).isZero();
  }

  @Test
  void aPromiseIsSetOnce() throws Exception {
    TPromise<String> empty = new TPromise<>();
    TPromise<String> kept = new TPromise<>();
    TPromise<String> broken = new TPromise<>();
    IOException failure = new IOException();
    assertThat(
            List.of(
                kept.complete(null),
                kept.complete("b"),
                kept.cancel(true),
                broken.completeExceptionally(failure)))
        .containsExactly(true, false, false, true);
    assertThat(orElse(() -> empty.join(), () -> kept.get())).isNull();
    assertThatThrownBy(broken::get).isInstanceOf(ExecutionException.class).hasCause(failure);
    assertThatThrownBy(broken::join).isInstanceOf(CompletionException.class).hasCause(failure);
    assertThatThrownBy(() -> empty.get(1, TimeUnit.MILLISECONDS))
        .isInstanceOf(TimeoutException.class);
    assertThat(empty.cancel(false) && empty.isCancelled() && empty.isDone()).isTrue();
    assertThatThrownBy(empty::get).isInstanceOf(CancellationException.class);
  }

  @Test
  void aBarrierIsCyclicAndItsActionComesBeforeAnyRelease() {
    AtomicInteger rounds = new AtomicInteger();
    AtomicInteger indexes = new AtomicInteger();
    TBarrier barrier = new TBarrier(3, rounds::incrementAndGet);
    Block<Exception> party =
        () -> {
          for (int round = 1; round <= 500; round++) {
            indexes.addAndGet(barrier.await());
            assertThat(rounds).hasValue(round);
          }
        };
    inParallel(3, thread -> party.run());
    assertThat(indexes).hasValue(1_500);
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(() -> barrier.await()))
        .withMessageContaining("inside a block");
  }

  @Test
  void aBarrierBreaksForAllWhenOneGivesUp() {
    TBarrier barrier =
        new TBarrier(
            3,
            () -> {
              throw new ArithmeticException();
            });
    List<Runnable> breaks =
        List.of(
            () ->
                assertThatThrownBy(() -> barrier.await(1, TimeUnit.MILLISECONDS))
                    .isInstanceOf(TimeoutException.class),
            () -> {
              Thread.currentThread().interrupt();
              assertThatThrownBy(barrier::await).isInstanceOf(InterruptedException.class);
            },
            () -> {
              spawn(() -> barrier.await()).parked();
              assertThatThrownBy(barrier::await).isInstanceOf(ArithmeticException.class);
            },
            barrier::reset);
    for (Runnable breaking : breaks) {
      barrier.reset();
      var waiter = spawn(() -> barrier.await()).parked();
      assertThat(barrier.getNumberWaiting()).isOne();
      breaking.run();
      assertThatThrownBy(waiter::join).isInstanceOf(BrokenBarrierException.class);
      assertThat(barrier.isBroken()).isEqualTo(breaks.indexOf(breaking) < 3);
    }
  }

  @Test
  void aResetDuringTheActionLeavesThatRoundWhole() throws Exception {
    TBarrier[] barrier = new TBarrier[1];
    barrier[0] = new TBarrier(1, () -> elsewhere(barrier[0]::reset));
    assertThat(barrier[0].await()).isZero();
  }
}
