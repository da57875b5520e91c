package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class WaitingTest {
  private static final Transactor BRIEF =
      Transactor.named("brief").withTimeout(Duration.ofMillis(40));

  private final TLong a = new TLong();
  private final TLong b = new TLong();

  @Test
  void sleepsUntilSomethingItReadChanges() {
    AtomicInteger runs = new AtomicInteger();
    Stats before = Stm.stats();
    var sleeper =
        spawn(
            () ->
                atomic(
                    () -> {
                      runs.incrementAndGet();
                      b.add(1);
                      await(a.get() > 0);
                    }));
    sleeper.parked();
    assertThat(b.getAndSet(10)).isZero();
    a.set(1);
    sleeper.join();
    assertThat(runs).hasValue(2);
    assertThat(b.get()).isEqualTo(11);
    assertThat(Stm.stats().minus(before).waits()).isEqualTo(1);
    assertClean(a, b);
  }

  @Test
  void noticesAChangeBetweenItsReadAndItsSleep() {
    atomic(
        () -> {
          if (a.get() == 0) {
            afterRollback(() -> elsewhere(() -> a.set(1)));
            retry();
          }
        });
    assertClean(a);
  }

  @Test
  void alwaysWakesWhenItReadOnlyThroughGetAndSet() {
    int rounds = 20_000;
    inParallel(
        2,
        me -> {
          for (int i = 0; i < rounds; i++) {
            atomic(() -> await(a.getAndSet(1 - me) == me));
          }
        });
    assertClean(a);
  }

  @Test
  void waitsEvenIfTheBlockCaughtTheSignal() {
    var sleeper =
        spawn(
            () ->
                atomic(
                    () -> {
                      try {
                        await(a.get() > 0);
                      } catch (Throwable signal) {
                        b.set(-1);
                      }
                    }));
    sleeper.parked();
    a.set(1);
    sleeper.join();
    assertThat(b.get()).isZero();
  }

  @Test
  void waitsFromAnEscalatedAttemptWithoutHoldingItsCaptures() {
    a.set(0);
    var sleeper = spawn(() -> Interference.capturing(() -> await(a.get() > 0))).parked();
    a.set(1);
    sleeper.join();
    assertClean(a);
  }

  @Test
  void hasOneDeadlineHoweverOftenItIsWoken() {
    long start = System.nanoTime();
    Threads.whileRepeating(
        1,
        () -> a.add(1),
        () ->
            assertThatThrownBy(() -> BRIEF.atomic(() -> await(a.get() < 0)))
                .isInstanceOf(TransactionTimeoutException.class)
                .hasMessageContaining("brief"));
    assertThat(Duration.ofNanos(System.nanoTime() - start)).isGreaterThan(Duration.ofMillis(39));
  }

  @Test
  void takesTheShortestAndTheLongestTimeout() {
    Transactor never = BRIEF.withTimeout(Duration.ZERO);
    assertThat(never.atomic(a::get)).isZero();
    assertThatThrownBy(() -> never.atomic(() -> await(a.get() > 0)))
        .isInstanceOf(TransactionTimeoutException.class);
    Transactor ages = BRIEF.withTimeout(Duration.ofSeconds(Long.MAX_VALUE));
    var sleeper = spawn(() -> ages.atomic(() -> await(a.get() > 0))).parked();
    a.set(1);
    sleeper.join();
  }

  @Test
  void nestedTimeoutEndsTheNestedBlockAlone() {
    atomic(
        () -> {
          b.add(1);
          try {
            BRIEF.atomic(
                () -> {
                  b.add(100);
                  await(a.get() > 0);
                });
          } catch (TransactionTimeoutException e) {
            b.add(10);
          }
        });
    assertThat(b.get()).isEqualTo(11);
  }

  @Test
  void interruptEndsAWaitAndStaysSet() {
    var sleeper =
        spawn(
            () -> {
              assertThatThrownBy(() -> atomic(() -> await(a.getAndSet(5) > 0)))
                  .isInstanceOf(TransactionInterruptedException.class);
              return Thread.currentThread().isInterrupted();
            });
    sleeper.parked().thread().interrupt();
    assertThat(sleeper.join()).isTrue();
    assertThat(a.get()).isZero();
    assertClean(a);
  }

  @Test
  void blockThatDoesNotWaitIgnoresAnInterrupt() {
    inParallel(
        4,
        thread -> {
          Thread.currentThread().interrupt();
          for (int i = 0; i < 2_000; i++) {
            Interference.afterFailures(i % 100 == 0 ? 8 : 0, () -> a.set(a.get() + 1));
          }
          assertThat(Thread.interrupted()).isTrue();
        });
    assertThat(a.get()).isEqualTo(8_000);
  }

  @Test
  void interruptThatRacesATakeLeavesTheItemTakenOrInPlace() {
    for (int round = 0; round < 500; round++) {
      var taker = spawn(() -> catchThrowable(() -> atomic(() -> await(a.getAndSet(0) == 1))));
      if (round % 2 == 0) {
        taker.parked();
      }
      inParallel(
          2,
          racer -> {
            if (racer == 0) {
              a.set(1);
            } else {
              taker.thread().interrupt();
            }
          });
      boolean taken = taker.join() == null;
      assertThat(a.getAndSet(0)).isEqualTo(taken ? 0 : 1);
    }
  }

  @Test
  void leavesNothingRegisteredHoweverWaitsEnd() {
    TLong constant = new TLong();
    Transactor hasty = BRIEF.withTimeout(Duration.ofNanos(200_000));
    for (int round = 0; round < 300; round++) {
      Runnable wait = () -> await(constant.get() + a.getAndSet(0) > 0);
      assertThatThrownBy(() -> hasty.atomic(wait)).isInstanceOf(TransactionTimeoutException.class);
      assertClean(constant, a);

      var interrupted = spawn(() -> catchThrowable(() -> atomic(wait))).parked();
      interrupted.thread().interrupt();
      assertThat(interrupted.join()).isInstanceOf(TransactionInterruptedException.class);
      assertClean(constant, a);

      var woken = spawn(() -> atomic(wait)).parked();
      a.set(1);
      woken.join();
      assertClean(constant, a);
    }
  }
}
