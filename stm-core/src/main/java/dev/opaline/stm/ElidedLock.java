package dev.opaline.stm;

import dev.opaline.stm.engine.Gate;
import dev.opaline.stm.engine.Patience;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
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
 * <p>A holder that needs what an irrevocable block has touched, while that block waits for this
 * lock, gets a {@link DeadlockException}. If a condition's {@code await} throws one, sections are
 * no longer held off, and the thread must only unlock.
 */
public final class ElidedLock implements Lock {
  private final Options options;
  private final Gate gate;
  private final Elision elision;

  /** A lock that speculates. */
  public ElidedLock() {
    this(true);
  }

  private ElidedLock(boolean elides) {
    elision = new Elision(this, elides);
    gate = elision.gate;
    options = new Options(Options.Kind.SECTION, null, null, 0, elision, null);
  }

  /** A lock whose sections always take the real lock: the way to measure what elision gains. */
  public static ElidedLock withoutElision() {
    return new ElidedLock(false);
  }

  /** Gives this lock a name for {@code toString}, exceptions and events, and returns it. */
  public ElidedLock named(String name) {
    gate.name = Misuse.requireArgument(name, "name");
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
    Runner.run(block, Shape.BLOCK, options);
  }

  /** Like {@link #run}, and returns what the attempt that committed returned. */
  public <R extends @Nullable Object, X extends Exception> R call(Computation<R, X> block)
      throws X {
    return Runner.compute(block, options);
  }

  /** What this lock's sections have done so far. */
  public ElisionStats stats() {
    return elision.stats();
  }

  @Override
  public void lock() {
    requireOutside("lock()");
    gate.lock.lock();
    close(Patience.FOREVER);
  }

  @Override
  public void lockInterruptibly() throws InterruptedException {
    requireOutside("lockInterruptibly()");
    gate.lock.lockInterruptibly();
    closeInterruptibly(Patience.UNTIL_INTERRUPTED);
  }

  @Override
  public boolean tryLock() {
    requireOutside("tryLock()");
    return gate.lock.tryLock() && close(Patience.NONE) == null;
  }

  @Override
  public boolean tryLock(long time, TimeUnit unit) throws InterruptedException {
    requireOutside("tryLock()");
    Patience patience = Patience.UNTIL_INTERRUPTED.atMost(System.nanoTime(), unit.toNanos(time));
    return gate.lock.tryLock(time, unit) && closeInterruptibly(patience);
  }

  @Override
  public void unlock() {
    requireOutside("unlock()");
    if (gate.lock.getHoldCount() == 1) {
      gate.open();
    }
    gate.lock.unlock();
  }

  @Override
  public Condition newCondition() {
    return new ElidedCondition(gate);
  }

  /** Whether the calling thread holds the real lock. An elided section does not. */
  public boolean isHeldByCurrentThread() {
    return gate.lock.isHeldByCurrentThread();
  }

  /** Whether any thread holds the real lock; for monitoring. */
  public boolean isLocked() {
    return gate.lock.isLocked();
  }

  @Override
  public String toString() {
    return Labels.show(this, gate.name, isLocked() ? "locked" : "unlocked");
  }

  private boolean closeInterruptibly(Patience patience) throws InterruptedException {
    Signal failure = close(patience);
    if (failure == Signal.INTERRUPT) {
      Thread.interrupted();
      throw new InterruptedException();
    }
    return failure == null;
  }

  /** Follows taking the lock. If the gate cannot be closed, it gives the lock back. */
  private @Nullable Signal close(Patience patience) {
    if (gate.lock.getHoldCount() > 1) {
      return null;
    }
    boolean closed = false;
    try {
      Signal failure = gate.close(patience);
      closed = failure == null;
      DeadlockException.throwIfReported(failure);
      return failure;
    } finally {
      if (!closed) {
        unlock();
      }
    }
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
