package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.Threads.whileRepeating;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.engine.RetrySet;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class IrrevocableTest {
  private final TLong a = new TLong();
  private final TLong b = new TLong();
  private final AtomicInteger runs = new AtomicInteger();
  private final Pause pause = new Pause();

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(a, b);
    assertThat(elsewhere(() -> irrevocable(() -> "next"))).isEqualTo("next");
  }

  @Test
  void runsOnceAmongWritersAndLosesNoUpdate() {
    AtomicLong others = new AtomicLong();
    whileRepeating(
        3,
        () -> {
          atomic(() -> b.set(a.update(value -> value + 1)));
          others.incrementAndGet();
        },
        () ->
            inParallel(
                3,
                thread -> {
                  for (int i = 0; i < 500; i++) {
                    atomic(
                        () -> {
                          if (thread == 0) {
                            b.get();
                          }
                          irrevocable(
                              () -> {
                                runs.incrementAndGet();
                                assertThat(a.get()).isEqualTo(b.get());
                                b.set(a.update(value -> value + 1));
                              });
                        });
                  }
                }));
    assertThat(runs).hasValue(1_500);
    assertThat(a.get()).isEqualTo(1_500 + others.get());
  }

  @Test
  @Tag("optimistic")
  void restartsFirstIfAnEarlierReadHasChanged() {
    List<Long> printed = new ArrayList<>();
    atomic(
        () -> {
          long seen = a.get();
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> a.set(7));
          }
          becomeIrrevocable();
          printed.add(seen);
        });
    assertThat(printed).containsExactly(7L);
    assertThat(runs).hasValue(2);
  }

  @Test
  @Tag("optimistic")
  void restartedBlockMayStillWaitBeforeThePointOfNoReturn() {
    var task =
        spawn(
            () ->
                atomic(
                    () -> {
                      await(a.get() != 1);
                      if (runs.incrementAndGet() == 1) {
                        elsewhere(() -> a.set(1));
                      }
                      becomeIrrevocable();
                      return a.get();
                    }));
    untilTrue(() -> a.get() == 1 && LockSupport.getBlocker(task.thread()) instanceof RetrySet);
    irrevocable(() -> a.set(2));
    assertThat(task.join()).isEqualTo(2);
  }

  @Test
  void exceptionUndoesMemoryButTheEffectRanOnce() {
    IOException failure = new IOException();
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      long seen = a.get();
                      becomeIrrevocable();
                      runs.incrementAndGet();
                      a.set(seen + 1);
                      throw failure;
                    }))
        .isSameAs(failure);
    assertThat(runs).hasValue(1);
    assertThat(a.get()).isZero();
  }

  private void startSleeperThatWroteA() {
    pause.start(
        () ->
            irrevocable(
                () -> {
                  a.set(a.get() + 1);
                  pause.here();
                }));
  }

  @Test
  @Tag("optimistic")
  void othersCarryOnUnlessTheyWriteItsRefsOrWantItsTurn() {
    startSleeperThatWroteA();
    atomic(() -> b.set(a.get() + 5));
    Interference.afterFailures(14, () -> b.add(1));
    atomic(() -> defer(runs::incrementAndGet));
    assertThat(snapshot(() -> a.get() + b.get())).isEqualTo(6);

    var writer = spawn(() -> atomic(() -> a.set(a.get() * 10))).parked();
    var second = spawn(() -> irrevocable(runs::incrementAndGet)).parked();
    assertThat(runs).hasValue(1);
    pause.finish();
    writer.join();
    assertThat(second.join()).isEqualTo(2);
    assertThat(a.get()).isEqualTo(10);
  }

  @Test
  void waitForTheTurnEndsWithATimeoutOrAnInterrupt() {
    startSleeperThatWroteA();
    Transactor brief = Transactor.named("brief").withTimeout(Duration.ofMillis(5));
    assertThatThrownBy(() -> brief.atomic(Stm::becomeIrrevocable))
        .isInstanceOf(TransactionTimeoutException.class);
    var waiter = spawn(() -> irrevocable(runs::incrementAndGet)).parked();
    waiter.thread().interrupt();
    assertThatThrownBy(waiter::join).isInstanceOf(TransactionInterruptedException.class);
    pause.finish();
    assertThat(runs).hasValue(0);
  }

  @Test
  void onceIrrevocableItOutwaitsTimeoutsAndInterrupts() {
    pause.start(
        () ->
            atomic(
                () -> {
                  a.set(1);
                  defer(pause::here);
                }));
    var task =
        spawn(
            () ->
                Transactor.named("never waits")
                    .withTimeout(Duration.ZERO)
                    .atomic(
                        () -> {
                          becomeIrrevocable();
                          Thread.currentThread().interrupt();
                          return a.get() + " " + Thread.interrupted();
                        }));
    task.parked();
    pause.finish();
    assertThat(task.join()).isEqualTo("1 true");
  }

  @Test
  void evenTheBlockInFrontGivesWayToIt() {
    CountDownLatch bothHaveRead = new CountDownLatch(2);
    Runnable upgrade =
        () -> {
          long value = a.get();
          bothHaveRead.countDown();
          pass(bothHaveRead);
          a.set(value + 1);
        };
    var rival = spawn(() -> Interference.afterFailures(14, upgrade));
    irrevocable(
        () -> {
          runs.incrementAndGet();
          upgrade.run();
        });
    rival.join();
    assertThat(runs).hasValue(1);
    assertThat(a.get()).isEqualTo(2);
  }

  @Test
  void capturingBlockThatWantsTheTurnGivesWayToItsHolder() {
    pause.start(
        () ->
            irrevocable(
                () -> {
                  pause.here();
                  a.set(1);
                }));
    var rival =
        spawn(
            () ->
                Interference.capturing(
                    () -> {
                      long seen = a.get();
                      becomeIrrevocable();
                      b.set(seen);
                    }));
    rival.parked();
    pause.finish();
    rival.join();
    assertThat(b.get()).isEqualTo(1);
  }

  @Test
  void mayChooseWithOrElseButNotWait() {
    assertThat(irrevocable(() -> orElse(() -> a.get() > 0 ? "a" : retry(), () -> "none")))
        .isEqualTo("none");
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                irrevocable(
                    () -> {
                      runs.incrementAndGet();
                      b.set(1);
                      await(a.get() > 0);
                    }))
        .withMessageContaining("irrevocable");
    assertThat(runs).hasValue(1);
    assertThat(b.get()).isZero();
    assertThatIllegalStateException().isThrownBy(Stm::becomeIrrevocable);
  }

  @Test
  void swallowedConflictStopsItBeforeTheEffect() {
    List<Integer> printed = new ArrayList<>();
    atomic(
        () -> {
          if (runs.incrementAndGet() == 1) {
            assertThatThrownBy(Interference::conflict).isInstanceOf(Error.class);
          }
          becomeIrrevocable();
          printed.add(runs.get());
        });
    assertThat(printed).containsExactly(2);
  }

  @Test
  void inASnapshotItKeepsTheSnapshotsView() {
    long seen =
        snapshot(
            () -> {
              elsewhere(() -> a.set(1));
              return irrevocable(a::get);
            });
    assertThat(seen).isZero();
  }

  @Test
  void noStraySignalMakesItRunAgain() {
    assertThatThrownBy(
            () ->
                irrevocable(
                    () -> {
                      runs.incrementAndGet();
                      Interference.conflict();
                    }))
        .isInstanceOf(StmException.class);
    assertThat(runs).hasValue(1);
  }
}
