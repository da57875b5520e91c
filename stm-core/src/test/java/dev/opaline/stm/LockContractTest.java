package dev.opaline.stm;

import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Task;
import java.util.Date;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** The same tests on {@link ReentrantLock}, and on an {@link ElidedLock} among busy sections. */
@ParameterizedClass
@ValueSource(booleans = {false, true})
@SuppressWarnings({"LockNotBeforeTry", "WaitNotInLoop"}) // single calls are what is tested
class LockContractTest {
  private final Lock lock;
  private final Condition condition;
  private final TLong sections = new TLong();
  private final AtomicBoolean over = new AtomicBoolean();
  private final Task<Void> noise;

  LockContractTest(boolean elided) {
    lock = elided ? new ElidedLock() : new ReentrantLock();
    condition = lock.newCondition();
    noise =
        spawn(
            () -> {
              while (lock instanceof ElidedLock busy && !over.get()) {
                busy.run(() -> sections.add(1));
              }
            });
  }

  @AfterEach
  void stopTheSections() {
    over.set(true);
    noise.join();
  }

  private boolean isFree() {
    return elsewhere(
        () -> {
          boolean got = lock.tryLock() || lock.tryLock(20, MILLISECONDS);
          if (got) {
            lock.unlock();
          }
          return got;
        });
  }

  @Test
  void isReentrantAndHoldsOffSectionsUntilTheLastUnlock() throws InterruptedException {
    lock.lock();
    long before = sections.get();
    lock.lockInterruptibly();
    assertThat(lock.tryLock() && lock.tryLock(0, SECONDS)).isTrue();
    for (int i = 0; i < 4; i++) {
      assertThat(isFree()).isFalse();
      assertThat(sections.get()).isEqualTo(before);
      lock.unlock();
    }
    untilTrue(this::isFree);
  }

  @Test
  void onlyTheOwnerMayUnlockAwaitOrSignal() {
    lock.lock();
    List<Block<?>> calls =
        List.of(lock::unlock, condition::await, condition::signal, condition::signalAll);
    for (Block<?> call : calls) {
      assertThatThrownBy(() -> elsewhere(call)).isInstanceOf(IllegalMonitorStateException.class);
    }
    assertThat(isFree()).isFalse();
    lock.unlock();
  }

  @Test
  void interruptEndsOnlyTheInterruptibleWaits() {
    lock.lock();
    var patient =
        spawn(
            () -> {
              lock.lock();
              lock.unlock();
              return Thread.interrupted();
            });
    patient.parked().thread().interrupt();
    for (var task : List.of(spawn(lock::lockInterruptibly), spawn(() -> lock.tryLock(1, DAYS)))) {
      task.parked().thread().interrupt();
      assertThatThrownBy(task::join).isInstanceOf(InterruptedException.class);
    }
    lock.unlock();
    assertThat(patient.join()).isTrue();
  }

  @Test
  void awaitReleasesEveryHoldAndTakesThemBack() {
    AtomicBoolean waiting = new AtomicBoolean();
    var waiter =
        spawn(
            () -> {
              lock.lock();
              lock.lock();
              waiting.set(true);
              condition.await();
              long before = sections.get();
              lock.unlock();
              assertThat(isFree()).isFalse();
              assertThat(sections.get()).isEqualTo(before);
              lock.unlock();
            });
    untilTrue(waiting::get);
    long before = sections.get();
    untilTrue(() -> !(lock instanceof ElidedLock) || sections.get() > before);
    lock.lock();
    condition.signal();
    lock.unlock();
    waiter.join();
  }

  @Test
  @SuppressWarnings("JavaUtilDate") // the interface takes one
  void waitsThatExpireOrAreInterruptedReturnWithTheLock() throws InterruptedException {
    lock.lock();
    assertThat(condition.await(1, MILLISECONDS)).isFalse();
    assertThat(condition.awaitNanos(1_000)).isNotPositive();
    assertThat(condition.awaitUntil(new Date(0))).isFalse();
    Thread.currentThread().interrupt();
    assertThatThrownBy(condition::await).isInstanceOf(InterruptedException.class);
    long before = sections.get();
    assertThat(isFree()).isFalse();
    assertThat(sections.get()).isEqualTo(before);
    lock.unlock();
  }
}
