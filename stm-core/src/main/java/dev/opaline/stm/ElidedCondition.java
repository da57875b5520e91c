package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Gate;
import dev.opaline.stm.engine.Patience;
import java.util.Date;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;

/** A condition of an {@link ElidedLock}: sections may speculate while its owner waits. */
@SuppressWarnings("WaitNotInLoop") // the loop is the caller's
final class ElidedCondition implements Condition {
  private final Gate gate;
  private final Condition condition;

  ElidedCondition(Gate gate) {
    this.gate = gate;
    condition = gate.lock.newCondition();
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
    return awaitInterruptibly(() -> condition.awaitNanos(nanos));
  }

  @Override
  public boolean awaitUntil(Date deadline) throws InterruptedException {
    requireNonNull(deadline);
    return awaitInterruptibly(() -> condition.awaitUntil(deadline));
  }

  @Override
  public void awaitUninterruptibly() {
    withGateOpen(
        () -> {
          condition.awaitUninterruptibly();
          return true;
        });
  }

  @Override
  public void signal() {
    requireLocked();
    condition.signal();
  }

  @Override
  public void signalAll() {
    requireLocked();
    condition.signalAll();
  }

  /** A thread that is interrupted already keeps the lock, so no section may get in. */
  private <R> R awaitInterruptibly(Computation<R, InterruptedException> wait)
      throws InterruptedException {
    ElidedLock.requireOutside("A condition's await");
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
    return withGateOpen(wait);
  }

  private <R, X extends Exception> R withGateOpen(Computation<R, X> wait) throws X {
    requireLocked();
    gate.open();
    try {
      return wait.compute();
    } finally {
      DeadlockException.throwIfReported(gate.close(Patience.FOREVER));
    }
  }

  private void requireLocked() {
    ElidedLock.requireOutside("A condition's await or signal");
    if (!gate.lock.isHeldByCurrentThread()) {
      throw new IllegalMonitorStateException("A condition needs its lock; call lock() first");
    }
  }
}
