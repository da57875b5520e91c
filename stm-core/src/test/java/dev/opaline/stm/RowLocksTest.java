package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantLock;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Blocks beside a database, whose row locks the wait graph cannot see. */
class RowLocksTest {
  private final TLong ref = new TLong();
  private final ReentrantLock rowLock = new ReentrantLock();
  private final Pause pause = new Pause();
  private long row;

  /** Locks the row at its first update, until it ends. */
  private final class Database implements Decider {
    @SuppressWarnings("LockNotBeforeTry") // as a database does
    void update() {
      rowLock.lock();
    }

    @Override
    public void commit() {
      row++;
      rowLock.unlock();
    }

    @Override
    public void rollback() {
      if (rowLock.isHeldByCurrentThread()) {
        rowLock.unlock();
      }
    }
  }

  private Database begin() {
    Database database = new Database();
    commitWith(database);
    return database;
  }

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(ref);
    assertThat(rowLock.isLocked()).isFalse();
  }

  @Test
  void blocksThatShareARowAndRefsAllCommitWithinTwentyRuns() {
    TLong second = new TLong();
    inParallel(
        16,
        thread -> {
          for (int i = 0; i < 200; i++) {
            AtomicInteger runs = new AtomicInteger();
            atomic(
                () -> {
                  assertThat(runs.incrementAndGet()).isLessThanOrEqualTo(20);
                  Database database = begin();
                  long seen = (thread % 2 == 0 ? ref : second).get();
                  database.update();
                  ref.set(seen + 1);
                  second.set(seen + 1);
                });
          }
        });

    assertThat(row).isEqualTo(3_200).isEqualTo(ref.get());
  }

  @ParameterizedTest
  @ValueSource(strings = {"commit", "read", "capture", "turn", "section"})
  void attemptRollsItsDeciderBackBeforeItParks(String waitsAt) {
    ElidedLock lock = new ElidedLock();
    Block<?> inTheWay =
        switch (waitsAt) {
          case "read" -> () -> holdRef(pause::here);
          case "turn" -> () -> irrevocable(pause::here);
          case "section" -> () -> hold(lock, pause::here);
          default -> () -> locking(() -> ref.update(value -> pauseWith(value)));
        };
    Runnable body =
        () -> {
          begin().update();
          if (waitsAt.equals("turn")) {
            becomeIrrevocable();
          }
          lock.run(() -> ref.set(ref.get() + 1));
        };
    pause.start(inTheWay);

    var waiter = spawn(() -> Interference.afterFailures(waitsAt.equals("capture") ? 8 : 0, body));

    waiter.parked();
    assertThat(rowLock.isLocked()).isFalse();
    pause.finish();
    waiter.join();
    assertThat(row).isOne().isEqualTo(ref.get());
  }

  private long pauseWith(long value) {
    pause.here();
    return value;
  }

  private void holdRef(Runnable body) {
    Hold hold = Access.take(ref);
    body.run();
    hold.release();
  }

  private static void hold(ElidedLock lock, Runnable body) {
    lock.lock();
    try {
      body.run();
    } finally {
      lock.unlock();
    }
  }

  @Test
  @Tag("optimistic")
  void holderOfARowReadsWhatAWaitingPrepareHasWritten() {
    Database holder = new Database();
    holder.update();
    var writer =
        spawn(
            () ->
                atomic(
                    () -> {
                      Database database = begin();
                      ref.set(1);
                      defer(
                          new Change() {
                            @Override
                            public void prepare() {
                              database.update();
                            }

                            @Override
                            public void apply() {}
                          });
                    }));
    writer.parked();

    assertThat(ref.get()).isZero();
    assertThat(atomic(ref::get)).isZero();

    holder.rollback();
    writer.join();
    assertThat(ref.get()).isOne();
  }

  @Test
  void blockThatMeetsAQueuedWriterOnItsWayToBeIrrevocableSoonWaits() {
    pause.start(() -> locking(() -> pauseWith(ref.get())));
    var queued = spawn(() -> locking(() -> ref.set(1))).parked();
    AtomicInteger runs = new AtomicInteger();
    Runnable body =
        () -> {
          assertThat(runs.incrementAndGet()).isLessThanOrEqualTo(20);
          begin().update();
          ref.get();
          becomeIrrevocable();
        };

    var waiter = spawn(() -> atomic(body)).parked();

    pause.finish();
    queued.join();
    waiter.join();
    assertThat(row).isOne();
  }

  /** As a data source does, but with a shorter limit. */
  private void takeRow() {
    begin().update();
    BlockRunner.get().callOf(Transaction.acquire()).limits().limitEachWait(Duration.ofMillis(50));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"lone call", "atomic", "twice outside", "hook", "hold", "hold outside", "lock"})
  void everyWaitOfAThreadThatHasARowEnds(String way) {
    ElidedLock lock = new ElidedLock();
    Block<?> waits =
        switch (way) {
          case "lone call" -> () -> outside(() -> ref.set(1));
          case "atomic" -> () -> outside(() -> atomic(() -> ref.set(1)));
          case "twice outside" -> () -> outside(() -> atomic(() -> outside(() -> ref.set(1))));
          case "hook" -> () -> subtask(() -> afterCommit(() -> ref.set(1)));
          case "hold" -> () -> holdRef(() -> {});
          case "hold outside" -> () -> outside(() -> holdRef(() -> {}));
          default -> () -> outside(() -> hold(lock, () -> {}));
        };
    pause.start(() -> hold(lock, () -> holdRef(pause::here)));

    var waiter =
        spawn(
            () ->
                locking(
                    () -> {
                      takeRow();
                      waits.execute();
                    }));

    assertThatThrownBy(waiter::join)
        .hasStackTraceContaining(DeadlockException.class.getName())
        .hasStackTraceContaining("cycle of waits through a row");
    pause.finish();
    assertThat(row).isZero().isEqualTo(ref.get());
  }

  @Test
  void threadWaitsWithoutALimitAgainOnceItsRowIsReleased() {
    pause.start(() -> holdRef(pause::here));

    var waiter =
        spawn(
            () -> {
              locking(
                  () -> {
                    takeRow();
                    outside(() -> {});
                  });
              ref.set(1);
            });

    assertThat(waiter.parked().thread().getState()).isEqualTo(Thread.State.WAITING);
    pause.finish();
    waiter.join();
  }
}
