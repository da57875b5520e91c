package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.engine.Inspection;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.IntConsumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class LockingTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  @AfterEach
  void nothingIsLeft() {
    Inspection.assertClean(x, y);
  }

  @Test
  void blocksOnOtherObjectsAndReadersRunSideBySide() {
    Threads.Pause pause = new Threads.Pause();
    pause.start(
        () ->
            locking(
                () -> {
                  x.get();
                  pause.here();
                }));
    assertThat(
            locking(
                () -> {
                  y.set(1);
                  return x.get();
                }))
        .isZero();
    var writer = spawn(() -> x.set(5)).parked();
    pause.finish();
    writer.join();
    assertThat(x.get() + y.get()).isEqualTo(6);
  }

  @Test
  void everyBlockRunsOnceAndIsSerializableWithAtomicOnes() {
    AtomicInteger runs = new AtomicInteger();
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 5_000; i++) {
            if (thread % 2 == 0) {
              locking(
                  () -> {
                    runs.incrementAndGet();
                    x.set(x.getForUpdate() + 1);
                    y.update(n -> n - 1);
                  });
            } else {
              atomic(
                  () -> {
                    assertThat(y.get() + x.get()).isZero();
                    y.set(y.get() - 1);
                    x.set(x.get() + 1);
                  });
            }
          }
        });
    assertThat(List.of(runs.longValue(), x.get(), y.get()))
        .containsExactly(10_000L, 20_000L, -20_000L);
  }

  /** Each party does its first step, waits for all, and does its second. Returns the deadlocks. */
  private static List<String> collide(int parties, IntConsumer first, IntConsumer second) {
    CountDownLatch all = new CountDownLatch(parties);
    List<String> deadlocks = new CopyOnWriteArrayList<>();
    inParallel(
        parties,
        i -> {
          Thread.currentThread().setName("party" + i);
          try {
            locking(
                () -> {
                  first.accept(i);
                  all.countDown();
                  pass(all);
                  second.accept(i);
                });
          } catch (DeadlockException e) {
            deadlocks.add(e.getMessage());
          }
        });
    return deadlocks;
  }

  @Test
  void ofTwoReadersThatUpgradeOneIsUndone() {
    assertThat(collide(2, i -> x.get(), i -> x.add(1)))
        .singleElement()
        .asString()
        .contains("party0", "party1", "TLong@");
    assertThat(x.get()).isOne();
  }

  @Test
  void aCycleOverSeveralObjectsCostsOneBlock() {
    List<TLong> ring =
        List.of(new TLong().named("a"), new TLong().named("b"), new TLong().named("c"));
    assertThat(collide(3, i -> ring.get(i).add(1), i -> ring.get((i + 1) % 3).add(1)))
        .singleElement()
        .asString()
        .contains("for a,", "for b,", "for c,");
    assertThat(ring.stream().mapToLong(TLong::get).sum()).isEqualTo(4);
  }

  @Test
  void aBlockThatCanRunAgainGivesWayInstead() {
    CountDownLatch both = new CountDownLatch(2);
    var other =
        spawn(
            () ->
                Interference.capturing(
                    () -> {
                      y.add(1);
                      both.countDown();
                      pass(both);
                      x.add(1);
                    }));
    locking(
        () -> {
          x.add(1);
          both.countDown();
          pass(both);
          y.add(1);
        });
    other.join();
    assertThat(List.of(x.get(), y.get())).containsOnly(2L);
  }

  @Test
  void theIrrevocableBlockIsNeverTheVictim() {
    for (boolean inSubtask : new boolean[] {false, true}) {
      var other =
          locking(
              () -> {
                becomeIrrevocable();
                x.add(1);
                var victim =
                    spawn(
                            () ->
                                locking(
                                    () -> {
                                      y.add(10);
                                      x.add(10);
                                    }))
                        .parked();
                if (inSubtask) {
                  subtask(() -> y.add(1));
                } else {
                  y.add(1);
                }
                return victim;
              });
      assertThatThrownBy(other::join).isInstanceOf(DeadlockException.class);
    }
    assertThat(List.of(x.get(), y.get())).containsOnly(2L);
  }

  @Test
  void waitingForTheTurnToBeIrrevocableNeverRestarts() {
    var waiter =
        irrevocable(
            () -> {
              var task =
                  spawn(
                          () ->
                              locking(
                                  () -> {
                                    x.add(1);
                                    becomeIrrevocable();
                                  }))
                      .parked();
              x.add(10);
              return task;
            });
    assertThatThrownBy(waiter::join).isInstanceOf(DeadlockException.class);
    assertThat(x.get()).isEqualTo(10);
  }

  @Test
  void aWaitEndsAtATimeoutOrAnInterrupt() {
    locking(
        () -> {
          x.set(1);
          Transactor brief = Transactor.named("brief").withTimeout(Duration.ofMillis(5));
          assertThatThrownBy(() -> elsewhere(() -> brief.locking(() -> subtask(() -> x.get()))))
              .isInstanceOf(TransactionTimeoutException.class);
          var reader = spawn(() -> locking(() -> x.get())).parked();
          reader.thread().interrupt();
          assertThatThrownBy(reader::join).isInstanceOf(TransactionInterruptedException.class);
        });
  }

  @Test
  void misuseIsNamedAndUndone() {
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(() -> locking(() -> x.set(1))))
        .withMessageContaining("may run again");
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                locking(
                    () -> {
                      x.set(1);
                      await(y.get() > 0);
                    }))
        .withMessageContaining("subtask");
    assertThatIllegalStateException()
        .isThrownBy(() -> subtask(() -> x.set(1)))
        .withMessageContaining("outside a locking block");
    assertThatIllegalStateException().isThrownBy(() -> atomic(() -> subtask(() -> x.set(1))));
    assertThatIllegalStateException()
        .isThrownBy(() -> locking(() -> snapshot(() -> subtask(() -> x.set(1)))))
        .withMessageContaining("read-only");
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                locking(
                    () ->
                        subtask(
                            () -> {
                              locking(() -> x.set(1));
                              await(y.get() > 0);
                            })));
    assertThat(x.get()).isZero();
    assertThat(locking(() -> orElse(() -> retry(), () -> locking(() -> 7)))).isEqualTo(7);
  }
}
