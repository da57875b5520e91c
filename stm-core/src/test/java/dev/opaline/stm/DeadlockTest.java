package dev.opaline.stm;

import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.Threads.Task;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Cycles of waits that pass through the queue of an {@link ElidedLock}. */
@SuppressWarnings({"WaitNotInLoop", "try"}) // single waits are what is tested; holds go unused
class DeadlockTest {
  private final ElidedLock lock = new ElidedLock().named("books");
  private final TLong x = new TLong().named("stock");

  @AfterEach
  void nothingIsLeftLocked() {
    assertThat(lock.isLocked()).isFalse();
    elsewhere(() -> lock.run(() -> x.add(1)));
  }

  private static void locked(ElidedLock lock, Block<?> body) throws Exception {
    lock.lock();
    try {
      body.execute();
    } finally {
      lock.unlock();
    }
  }

  private void holding(Block<?> body) throws Exception {
    try (Hold hold = Access.take(x)) {
      body.execute();
    }
  }

  private static Throwable theOneFailure(Task<?> first, Task<?> second) {
    List<Throwable> failures =
        Stream.of(first, second)
            .map(task -> catchThrowable(task::join))
            .filter(Objects::nonNull)
            .toList();
    assertThat(failures).singleElement().isInstanceOf(DeadlockException.class);
    return failures.get(0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"run", "lock", "lockInterruptibly"})
  void holderWaitsForTheLockWhoseOwnerReadsWhatIsHeld(String way) {
    Block<?> enter =
        () -> {
          switch (way) {
            case "run" -> lock.run(() -> {});
            case "lock" -> locked(lock, () -> {});
            default -> {
              lock.lockInterruptibly();
              lock.unlock();
            }
          }
        };
    for (boolean holderWaitsFirst : new boolean[] {true, false}) {
      CountDownLatch go = new CountDownLatch(1);
      Block<?> readsSoon = () -> locked(lock, () -> after(go, holderWaitsFirst, x::get));
      Block<?> entersSoon = () -> holding(() -> after(go, !holderWaitsFirst, enter));
      var closesTheCycle = spawn(holderWaitsFirst ? readsSoon : entersSoon).parked();
      var waitsFirst = spawn(holderWaitsFirst ? entersSoon : readsSoon).parked();
      go.countDown();

      assertThat(theOneFailure(closesTheCycle, waitsFirst))
          .hasMessageContainingAll("books", "stock", waitsFirst.thread().getName());
    }
  }

  private static void after(CountDownLatch go, boolean waits, Block<?> step) throws Exception {
    if (waits) {
      pass(go);
    }
    step.execute();
  }

  @Test
  void twoLocksInOppositeOrders() {
    ElidedLock other = new ElidedLock();
    CountDownLatch go = new CountDownLatch(1);
    var first =
        spawn(() -> locked(lock, () -> after(go, true, () -> locked(other, () -> {})))).parked();
    var second = spawn(() -> locked(other, () -> locked(lock, () -> {}))).parked();
    go.countDown();

    assertThat(theOneFailure(first, second)).hasMessageContaining("books");
    assertThat(other.isLocked()).isFalse();
  }

  @Test
  void timedTryLockInACycleBacksOffSoThatNobodyFails() throws Exception {
    ElidedLock other = new ElidedLock();
    Task<Void> trying;
    other.lock();
    try {
      trying =
          spawn(() -> locked(lock, () -> assertThat(other.tryLock(1, TimeUnit.DAYS)).isFalse()))
              .parked();
      locked(lock, () -> {});
    } finally {
      other.unlock();
    }
    trying.join();
  }

  @Test
  void threadInTheQueueLosesToTheIrrevocableBlock() throws Exception {
    lock.lock();
    try {
      var queued = spawn(() -> holding(() -> locked(lock, () -> {}))).parked();
      irrevocable(() -> x.set(5));
      assertThatThrownBy(queued::join).isInstanceOf(DeadlockException.class);
    } finally {
      lock.unlock();
    }
    assertThat(x.get()).isEqualTo(5);
  }

  @Test
  void threadThatComesBackFromAConditionOutranksOtherHolders() throws Exception {
    Condition condition = lock.newCondition();
    var waiter = spawn(() -> holding(() -> locked(lock, condition::await))).parked();

    locked(
        lock,
        () -> {
          condition.signal();
          assertThatThrownBy(x::get).isInstanceOf(DeadlockException.class);
        });

    waiter.join();
  }

  @Test
  void conditionThatCannotGetTheLockBackLetsItsUnlocksPass() throws Exception {
    Condition condition = lock.newCondition();
    Block<?> waitTwiceLocked = () -> locked(lock, () -> locked(lock, condition::await));
    var waiter = spawn(() -> holding(waitTwiceLocked)).parked();

    locked(
        lock,
        () -> {
          condition.signal();
          irrevocable(() -> x.set(5));
          assertThatThrownBy(waiter::join).isInstanceOf(DeadlockException.class);
          assertThat(lock.isHeldByCurrentThread()).isTrue();
        });
  }
}
