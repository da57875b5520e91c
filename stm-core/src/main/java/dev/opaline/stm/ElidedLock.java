package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.FallbackLock;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * A re-entrant lock whose sections run side by side unless they touch the same data, as with
 * hardware lock elision.
 *
 * <pre>{@code
 * lock.run(() -> hits.add(1));   // speculates, and takes the lock only if that fails
 * lock.lock();                   // always takes it, and holds off every section
 * }</pre>
 *
 * <p>{@link #run} and {@link #call} run their block as a transaction that only reads the lock's
 * state. After three conflicts, too large a footprint, {@link Stm#abort} or {@link
 * Stm#becomeIrrevocable}, the block runs again under the real lock. Either way it may run more than
 * once, so it must change only transactional state, and an exception undoes its writes.
 *
 * <p>The methods of {@link Lock}, and conditions, behave as those of a non-fair {@link
 * ReentrantLock}. Using them inside a block is misuse. No section sees, or commits into, the middle
 * of what a thread does between {@code lock()} and {@code unlock()}. A section may also read plain
 * fields that only such a thread changes; an attempt that overlapped one is thrown away.
 *
 * <p>Unlike those of the JDK's locks, its waiters take part in deadlock detection: any call that
 * waits for it may throw a {@link DeadlockException}, but a timed {@code tryLock} that could never
 * succeed returns false early. If a condition's {@code await} does, the thread no longer has the
 * lock, and must only unlock.
 */
public final class ElidedLock implements Lock {
  private final FallbackLock lock = new FallbackLock(this);
  private final Elision elision;

  /** A lock that speculates. */
  public ElidedLock() {
    this(true);
  }

  private ElidedLock(boolean elides) {
    elision = new Elision(lock, elides);
  }

  /** A lock whose sections always take the real lock: the way to measure what elision gains. */
  public static ElidedLock withoutElision() {
    return new ElidedLock(false);
  }

  /** Gives this lock a name for {@code toString}, exceptions and events, and returns it. */
  public ElidedLock named(String name) {
    lock.setName(Arguments.present(name, "name"));
    return this;
  }

  /**
   * Runs the block as a section of this lock. Like {@code synchronized}, it ignores interrupts
   * while it waits for the lock.
   *
   * <p>Inside another block or section it joins that transaction, which then waits while another
   * thread holds the real lock, and runs again if one takes it.
   *
   * @throws IllegalStateException in an outermost {@code snapshot}
   */
  public <X extends Exception> void run(Block<X> block) throws X {
    Runner.run(block, BlockType.BLOCK, elision.optionsFor(block));
  }

  /** Like {@link #run}, and returns what the attempt that committed returned. */
  public <R extends @Nullable Object, X extends Exception> R call(Computation<R, X> block)
      throws X {
    return Runner.compute(block, elision.optionsFor(block));
  }

  /** What this lock's sections have done so far. */
  public ElisionStats stats() {
    return elision.stats();
  }

  @Override
  public void lock() {
    requireOutside("lock()");
    take(WaitLimit.FOREVER);
  }

  @Override
  public void lockInterruptibly() throws InterruptedException {
    requireOutside("lockInterruptibly()");
    takeInterruptibly(WaitLimit.UNTIL_INTERRUPTED);
  }

  @Override
  public boolean tryLock() {
    requireOutside("tryLock()");
    return take(WaitLimit.NONE) == null;
  }

  @Override
  public boolean tryLock(long time, TimeUnit unit) throws InterruptedException {
    requireOutside("tryLock()");
    return takeInterruptibly(
        WaitLimit.UNTIL_INTERRUPTED.atMost(System.nanoTime(), unit.toNanos(time)));
  }

  @Override
  public void unlock() {
    requireOutside("unlock()");
    lock.unlock();
  }

  @Override
  public Condition newCondition() {
    return new ElidedCondition(lock);
  }

  /** Whether the calling thread holds the real lock. An elided section does not. */
  public boolean isHeldByCurrentThread() {
    return lock.holdCount() > 0;
  }

  /** How many times the calling thread holds the real lock; 0 in an elided section. */
  public int getHoldCount() {
    return lock.holdCount();
  }

  /** Whether any thread holds the real lock; for monitoring. */
  public boolean isLocked() {
    return lock.isLocked();
  }

  @Override
  public String toString() {
    return Labels.show(this, lock.name(), isLocked() ? "locked" : "unlocked");
  }

  private boolean takeInterruptibly(WaitLimit limit) throws InterruptedException {
    Signal failure = Thread.currentThread().isInterrupted() ? Signal.INTERRUPT : take(limit);
    if (failure == Signal.INTERRUPT) {
      Thread.interrupted();
      throw new InterruptedException();
    }
    return failure == null;
  }

  private @Nullable Signal take(WaitLimit limit) {
    Signal failure = lock.lock(limit);
    DeadlockException.throwIfReported(failure);
    return failure;
  }

  static void requireOutside(String operation) {
    if (Transaction.running() != null) {
      throw new IllegalStateException(
          operation
              + " was called inside a block, which could not undo it; there, use the lock's"
              + " run(...) or call(...), and wait with Stm.await");
    }
  }
}
