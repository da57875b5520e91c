package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.FallbackLock;
import java.util.Date;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;

/**
 * A condition of an {@link ElidedLock}. The JDK's condition does the waiting, under an inner lock
 * that nobody keeps. Taking the real lock back is a step of its own, so the wait graph sees it.
 */
@SuppressWarnings("WaitNotInLoop") // the loop is the caller's
final class ElidedCondition implements Condition {
  private final FallbackLock lock;
  private final ReentrantLock inner = new ReentrantLock();
  private final Condition condition = inner.newCondition();

  ElidedCondition(FallbackLock lock) {
    this.lock = lock;
  }

  @Override
  public void await() throws InterruptedException {
    awaitInterruptibly(
        () -> {
          condition.await();
          return true;
        });
  }

  @Override
  public boolean await(long time, TimeUnit unit) throws InterruptedException {
    requireNonNull(unit);
    return awaitInterruptibly(() -> condition.await(time, unit));
  }

  @Override
  public long awaitNanos(long nanos) throws InterruptedException {
    long start = System.nanoTime();
    long left = awaitInterruptibly(() -> condition.awaitNanos(nanos));
    return left <= 0 ? left : nanos - (System.nanoTime() - start); // the lock's queue counts too
  }

  @Override
  public boolean awaitUntil(Date deadline) throws InterruptedException {
    requireNonNull(deadline);
    return awaitInterruptibly(() -> condition.awaitUntil(deadline));
  }

  @Override
  public void awaitUninterruptibly() {
    whileUnlocked(
        () -> {
          condition.awaitUninterruptibly();
          return true;
        });
  }

  @Override
  public void signal() {
    tell(condition::signal);
  }

  @Override
  public void signalAll() {
    tell(condition::signalAll);
  }

  private void tell(Runnable waiters) {
    requireLocked();
    inner.lock();
    try {
      waiters.run();
    } finally {
      inner.unlock();
    }
  }

  /** A thread that is interrupted already keeps the lock, so no section may get in. */
  private <R> R awaitInterruptibly(Computation<R, InterruptedException> wait)
      throws InterruptedException {
    ElidedLock.requireOutside("A condition's await");
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
    return whileUnlocked(wait);
  }

  /** The inner lock is taken before the real one is let go, so no signal can come in between. */
  private <R, X extends Exception> R whileUnlocked(Computation<R, X> wait) throws X {
    requireLocked();
    int holdCount = lock.holdCount();
    inner.lock();
    try {
      for (int i = 0; i < holdCount; i++) {
        lock.unlock();
      }
      return wait.compute();
    } finally {
      inner.unlock();
      DeadlockException.throwIfReported(lock.relock(holdCount));
    }
  }

  private void requireLocked() {
    ElidedLock.requireOutside("A condition's await or signal");
    if (lock.holdCount() == 0) {
      throw new IllegalMonitorStateException("A condition needs its lock; call lock() first");
    }
  }
}
