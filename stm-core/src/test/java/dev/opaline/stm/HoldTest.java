package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.engine.Inspection;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

@SuppressWarnings("try") // a hold works by being there
class HoldTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  @AfterEach
  void nothingIsLeft() {
    Inspection.assertClean(x, y);
  }

  @Test
  void everyOtherAccessWaitsButASnapshot() {
    List<Threads.Task<Long>> others;
    try (Hold hold = Access.take(x)) {
      x.set(1);
      others =
          Stream.<Computation<Long, RuntimeException>>of(
                  x::get,
                  () -> atomic(() -> x.get()),
                  () -> locking(() -> x.get()),
                  () -> irrevocable(() -> x.get()),
                  () -> x.update(n -> n),
                  () -> {
                    x.add(0);
                    return x.get();
                  })
              .map(access -> spawn(access).parked())
              .toList();
      assertThat(elsewhere(() -> snapshot(() -> x.get()))).isOne();
      assertThat(elsewhere(() -> tryAtomic(x::get)).cause()).isEqualTo(Attempt.Cause.CONFLICT);
      atomic(
          () -> {
            x.add(1);
            defer(() -> {});
          });
      others.forEach(Threads.Task::parked);
      locking(() -> x.add(1));
    }
    assertThat(others).allSatisfy(other -> assertThat(other.join()).isEqualTo(3));
  }

  @Test
  void holdsAreReentrantInAnyOrderOfRelease() {
    Hold first = Access.take(x);
    Hold second = Access.take(x);
    first.release();
    var reader = spawn(() -> x.get()).parked();
    x.set(1);
    second.release();
    assertThat(reader.join()).isOne();
  }

  @Test
  void aBlockThatHasTurnedToASnapshotStillSeesNoMiddle() {
    Threads.Task<Long> reader;
    try (Hold hold = Access.take(x)) {
      x.set(1);
      AtomicInteger attempts = new AtomicInteger();
      reader =
          spawn(
                  () ->
                      atomic(
                          () -> {
                            if (attempts.incrementAndGet() <= 3) {
                              Interference.conflict();
                            }
                            return x.get();
                          }))
              .parked();
      x.set(2);
    }
    assertThat(reader.join()).isEqualTo(2);
  }

  @Test
  void checkThenActIsSafeAndNobodySeesTheMiddle() {
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 10_000; i++) {
            if (thread == 0) {
              assertThat((i % 2 == 0 ? x.get() : atomic(() -> x.get())) % 2).isZero();
            } else {
              try (Hold hold = Access.take(x)) {
                x.set(x.get() + 1);
                x.set(x.get() + 1);
              }
            }
          }
        });
    assertThat(x.get()).isEqualTo(60_000);
  }

  @Test
  void holdsTakePartInDeadlockDetection() {
    for (Runnable second :
        List.<Runnable>of(() -> Access.take(y).release(), y::get, () -> y.set(1))) {
      Threads.Task<Long> other;
      try (Hold hold = Access.take(x)) {
        other =
            spawn(
                    () -> {
                      try (Hold mine = Access.take(y)) {
                        return x.get();
                      }
                    })
                .parked();
        assertThatThrownBy(second::run)
            .isInstanceOf(DeadlockException.class)
            .hasMessageContaining(other.thread().getName());
      }
      other.join();
    }
  }

  @Test
  void graphsThatOverlapInOppositeOrdersDoNotDeadlock() {
    TLongArray totals = new TLongArray(2);
    inParallel(
        4,
        thread -> {
          Object graph =
              thread % 2 == 0
                  ? List.of(x, new TRef<>(y), totals)
                  : new Object[] {totals, Optional.of(y), Map.of(1, x)};
          for (int i = 0; i < 1_000; i++) {
            try (Hold hold = Access.takeGraph(graph)) {
              x.set(y.get() + 1);
              y.set(x.get());
              totals.set(1, totals.get(1) + 1);
            }
          }
        });
    assertThat(List.of(x.get(), totals.get(1))).containsOnly(4_000L);
  }

  @Test
  void misuseIsNamed() {
    Hold hold = Access.take(x);
    assertThatIllegalStateException()
        .isThrownBy(() -> elsewhere(hold::release))
        .withMessageContaining("only that thread");
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(hold::release))
        .withMessageContaining("after the block");
    hold.release();
    assertThatIllegalStateException()
        .isThrownBy(hold::close)
        .withMessageContaining("released already");
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(() -> Access.take(x)))
        .withMessageContaining("around the block");
    for (Object plain : List.of("text", new ArrayList<>(), this)) {
      assertThatIllegalArgumentException()
          .isThrownBy(() -> Access.take(plain))
          .withMessageContaining("not transactional");
    }
    assertThatIllegalArgumentException()
        .isThrownBy(() -> Access.takeGraph(List.of("text")))
        .withMessageContaining("nothing transactional");
    assertThatIllegalArgumentException().isThrownBy(() -> Access.take(null));
    locking(() -> Access.take(x).release());
  }

  @Test
  void aHoldInsideALockingBlockLastsUntilItsWritesAreCommitted() {
    var reader =
        locking(
            () -> {
              try (Hold hold = Access.take(x)) {
                subtask(() -> x.set(-1));
                x.set(5);
              }
              return spawn(() -> x.get()).parked();
            });
    assertThat(reader.join()).isEqualTo(5);
  }

  @Test
  void waitingForWhatOneHoldsIsMisuse() {
    try (Hold hold = Access.take(x)) {
      assertThatIllegalStateException()
          .isThrownBy(() -> atomic(() -> await(x.get() > 0)))
          .withMessageContaining("must not hold");
    }
  }
}
