package dev.opaline.stm;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Attempt.Cause;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.Condition;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class ElidedSectionsTest {
  private final ElidedLock lock = new ElidedLock().named("books");
  private final TLong a = new TLong();
  private final TLong b = new TLong();
  private final AtomicInteger runs = new AtomicInteger();
  private final Pause pause = new Pause();

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(a, b);
    assertThat(elsewhere(() -> lock.tryLock())).isTrue();
  }

  private void locked(Runnable body) {
    lock.lock();
    try {
      body.run();
    } finally {
      lock.unlock();
    }
  }

  private void startHolderBetweenTwoWrites() {
    pause.start(
        () ->
            locked(
                () -> {
                  a.add(1);
                  pause.here();
                  b.add(1);
                }));
  }

  @Test
  void sectionsOnDifferentDataRunSideBySide() {
    CountDownLatch bothInside = new CountDownLatch(2);
    inParallel(
        2,
        thread ->
            lock.run(
                () -> {
                  (thread == 0 ? a : b).update(value -> value + 1);
                  bothInside.countDown();
                  pass(bothInside);
                }));
    assertThat(lock.stats().elidedCommits()).isEqualTo(2);
    assertThat(lock.stats().aborts() + lock.stats().fallbacks()).isZero();
  }

  @Test
  void takingTheLockAbortsASectionThatIsUnderWay() {
    lock.run(
        () -> {
          a.add(1);
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> locked(() -> {}));
          }
        });
    assertThat(runs).hasValue(2);
    assertThat(a.get()).isEqualTo(1);
    assertThat(lock.stats().aborts(Cause.CONFLICT)).isEqualTo(1);
  }

  @Test
  void noKindOfSectionGetsIntoTheMiddleOfTheHolders() {
    startHolderBetweenTwoWrites();
    Computation<Long, RuntimeException> section = () -> lock.call(() -> a.get() - b.get());
    var sections =
        List.of(
            spawn(section).parked(),
            spawn(() -> atomic(section)).parked(),
            spawn(() -> orElse(section, () -> -1L)).parked(),
            spawn(() -> irrevocable(section)).parked());
    assertThat(tryAtomic(section::compute).cause()).isEqualTo(Cause.CONFLICT);
    pause.finish();
    sections.forEach(task -> assertThat(task.join()).isZero());
  }

  @Test
  void blockThatEscalatedToASnapshotDoesNotSeeTheMiddleEither() {
    startHolderBetweenTwoWrites();
    var reader =
        spawn(
            () ->
                atomic(
                    () -> {
                      if (runs.incrementAndGet() <= 3) {
                        Interference.conflict();
                      }
                      return lock.call(() -> a.get() - b.get());
                    }));
    reader.parked();
    pause.finish();
    assertThat(reader.join()).isZero();
  }

  @Test
  void lockWaitsForASectionThatCanNoLongerAbort() throws InterruptedException {
    pause.start(() -> lock.run(() -> defer(pause::here)));
    assertThat(lock.tryLock()).isFalse();
    assertThat(lock.tryLock(5, MILLISECONDS)).isFalse();
    var interrupted = spawn(lock::lockInterruptibly).parked();
    interrupted.thread().interrupt();
    assertThatThrownBy(interrupted::join).isInstanceOf(InterruptedException.class);
    var locker = spawn(() -> locked(() -> {})).parked();
    pause.finish();
    locker.join();
  }

  @ParameterizedTest
  @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "NONE")
  void fallsBackToTheRealLock(Cause cause) {
    TLongArray big = new TLongArray(Attempt.WRITE_CAPACITY + 1);
    boolean held =
        lock.call(
            () -> {
              runs.incrementAndGet();
              a.add(1);
              switch (cause) {
                case CAPACITY -> IntStream.range(0, big.length()).forEach(i -> big.add(i, 1));
                case EXPLICIT -> abort(1);
                case UNSUPPORTED -> becomeIrrevocable();
                default -> {
                  if (!lock.isLocked()) {
                    b.get();
                    elsewhere(() -> b.add(1));
                  }
                }
              }
              return lock.getHoldCount() == 1;
            });
    int aborts = cause == Cause.CONFLICT ? 3 : 1;
    assertThat(held).isTrue();
    assertThat(a.get()).isEqualTo(1);
    assertThat(runs).hasValue(aborts + 1);
    ElisionStats stats = lock.stats();
    assertThat(List.of(stats.elidedCommits(), stats.fallbacks(), stats.aborts(cause)))
        .containsExactly(0L, 1L, (long) aborts);
  }

  @Test
  void stopsSpeculatingWhileThatFailsAndStartsAgainLater() {
    for (int i = 0; i < 1_000; i++) {
      lock.run(() -> abort(1));
    }
    assertThat(lock.stats().fallbacks()).isEqualTo(1_000);
    assertThat(lock.stats().aborts()).isBetween(2L, 10L);
    for (int i = 0; i < 10_000; i++) {
      lock.run(() -> a.add(1));
    }
    assertThat(lock.stats().elidedCommits()).isGreaterThan(5_000);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void exceptionUndoesTheWritesAndRetryReleasesTheLockOnBothPaths(boolean elides) {
    ElidedLock either = elides ? lock : ElidedLock.withoutElision();
    IOException failure = new IOException();
    assertThatThrownBy(
            () ->
                either.run(
                    () -> {
                      a.set(1);
                      throw failure;
                    }))
        .isSameAs(failure);
    assertThat(a.get()).isZero();

    var sleeper = spawn(() -> either.run(() -> await(a.get() > 0))).parked();
    assertThat(either.isLocked()).isFalse();
    either.run(() -> a.set(1));
    sleeper.join();
    assertThatIllegalStateException().isThrownBy(() -> either.run(() -> await(false)));
    assertThat(either.stats().elidedCommits()).isEqualTo(elides ? 2 : 0);
  }

  @Test
  void sectionsNestedInOppositeOrdersUnderTheRealLocksBothFinish() {
    List<ElidedLock> locks = List.of(ElidedLock.withoutElision(), ElidedLock.withoutElision());
    CountDownLatch bothHoldOne = new CountDownLatch(2);
    inParallel(
        2,
        thread ->
            locks
                .get(thread)
                .run(
                    () -> {
                      bothHoldOne.countDown();
                      pass(bothHoldOne);
                      locks.get(1 - thread).run(() -> a.set(a.get() + 1));
                    }));
    assertThat(a.get()).isEqualTo(2);
  }

  @Test
  void sectionsAreReentrantAndWorkUnderLock() {
    lock.run(() -> lock.run(() -> a.add(1)));
    atomic(() -> lock.run(() -> abort(1)));
    locked(
        () -> {
          lock.run(() -> lock.run(() -> a.add(1)));
          irrevocable(() -> lock.run(() -> a.add(1)));
          assertThat(elsewhere(() -> tryAtomic(() -> lock.run(() -> {}))).committed()).isFalse();
        });
    assertThat(a.get()).isEqualTo(3);
  }

  @Test
  void holderThatNeedsWhatAWaitingIrrevocableBlockReadIsToldOfTheDeadlock() {
    TLong stock = new TLong().named("stock");
    Task<Long> irrevocable;
    lock.lock();
    try {
      irrevocable = spawn(() -> irrevocable(() -> stock.get() + lock.call(a::get))).parked();
      assertThatThrownBy(() -> stock.set(1))
          .isInstanceOf(DeadlockException.class)
          .hasMessageContainingAll(
              "stock", "books", irrevocable.thread().getName(), Thread.currentThread().getName());
    } finally {
      lock.unlock();
    }
    assertThat(irrevocable.join()).isZero();
  }

  @Test
  void misuseIsRefused() {
    Condition condition = lock.newCondition();
    List<Block<?>> calls =
        List.of(lock::lock, lock::tryLock, lock::lockInterruptibly, lock::unlock, condition::await);
    for (Block<?> call : calls) {
      assertThatIllegalStateException().isThrownBy(() -> lock.run(call));
      assertThatIllegalStateException().isThrownBy(() -> atomic(call));
    }
    assertThatIllegalStateException().isThrownBy(() -> snapshot(() -> lock.call(a::get)));
  }

  @Test
  void everyKindOfUserTogetherKeepsTheBooks() {
    ElidedLock other = new ElidedLock();
    Runnable raise =
        () -> {
          long value = a.get();
          assertThat(b.get()).isEqualTo(value);
          a.set(value + 1);
          b.set(value + 1);
        };
    List<Runnable> users =
        List.of(
            () -> locked(raise),
            () -> lock.run(raise::run),
            () -> atomic(() -> lock.run(raise::run)),
            () -> other.run(() -> lock.run(raise::run)),
            () -> lock.run(() -> other.run(raise::run)),
            () -> lock.run(() -> irrevocable(() -> other.run(raise::run))),
            () -> other.run(() -> irrevocable(() -> lock.run(raise::run))),
            () ->
                lock.run(
                    () -> {
                      raise.run();
                      defer(runs::incrementAndGet);
                    }));
    inParallel(users.size(), user -> IntStream.range(0, 3_000).forEach(i -> users.get(user).run()));
    assertThat(a.get()).isEqualTo(3_000L * users.size());
    assertThat(runs).hasValue(3_000);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  @Tag("optimistic")
  void sectionThatReadPlainFieldsWhileTheLockWasHeldIsThrownAway(boolean nested) {
    int[] plain = new int[2];
    Computation<Integer, RuntimeException> section =
        () ->
            lock.call(
                () -> {
                  int first = plain[0];
                  int run = runs.incrementAndGet();
                  if (run <= 2) {
                    elsewhere(() -> locked(() -> Arrays.fill(plain, run)));
                  }
                  assertThat(run == 1 && first != plain[1]).isFalse(); // first throws, then returns
                  return plain[1] - first;
                });
    assertThat(nested ? atomic(section) : section.compute()).isZero();
    assertThat(runs).hasValue(3);
  }

  @Test
  void capturingBlockThatWaitsForTheLockLetsGoOfWhatItHolds() {
    startHolderBetweenTwoWrites();
    TLong other = new TLong();
    var waiting =
        spawn(
            () ->
                Interference.capturing(
                    () -> {
                      other.add(1);
                      lock.run(() -> {});
                    }));
    waiting.parked();
    elsewhere(() -> other.add(10));
    pause.finish();
    waiting.join();
    assertThat(other.get()).isEqualTo(11);
  }

  @Test
  void sectionThatWaitsForTheTurnToBeIrrevocableLetsGoOfTheLock() {
    pause.start(() -> irrevocable(pause::here));
    var waiting = spawn(() -> lock.run(Stm::becomeIrrevocable)).parked();
    elsewhere(() -> lock.run(() -> a.add(1)));
    pause.finish();
    waiting.join();
    assertThat(a.get()).isEqualTo(1);
  }

  @Test
  void queuedBlockGivesWayRatherThanAHolderBeingToldOfADeadlock() {
    CountDownLatch holderIsQueued = new CountDownLatch(1);
    var irrevocable =
        spawn(
            () ->
                irrevocable(
                    () -> {
                      a.get();
                      pass(holderIsQueued);
                      lock.run(() -> {});
                    }));
    irrevocable.parked();
    var queued = spawn(() -> Interference.capturing(() -> a.set(1))).parked();
    var holder = spawn(() -> locked(() -> Interference.capturing(a::get))).parked();
    holderIsQueued.countDown();
    List.of(holder, irrevocable, queued).forEach(Task::join);
    assertThat(a.get()).isEqualTo(1);
  }

  @Test
  void attemptThatIsUnderWayCannotReadWhatTheHolderHasWritten() {
    List<Long> seen = new ArrayList<>();
    lock.run(
        () -> {
          if (runs.incrementAndGet() == 1) {
            startHolderBetweenTwoWrites();
            try {
              seen.add(a.get() - b.get());
            } finally {
              pause.finish();
            }
          }
        });
    assertThat(seen).isEmpty();
  }

  @Test
  void blockWhoseSectionHasEndedCannotCommitWhileTheLockIsHeld() {
    Attempt attempt =
        tryAtomic(
            () -> {
              lock.run(() -> b.add(10));
              startHolderBetweenTwoWrites();
            });
    pause.finish();
    assertThat(attempt.cause()).isEqualTo(Cause.CONFLICT);
  }
}
