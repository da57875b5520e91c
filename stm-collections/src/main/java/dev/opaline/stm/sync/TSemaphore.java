package dev.opaline.stm.sync;

import dev.opaline.stm.TInt;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.graph.Leaf;
import dev.opaline.stm.waiting.Waits;
import java.util.concurrent.TimeUnit;

/**
 * A counting semaphore, like a non-fair {@link java.util.concurrent.Semaphore}, that is part of the
 * running block.
 */
@SuppressWarnings("exports") // the interface is a mark without members
public final class TSemaphore implements Leaf {
  private final TInt permits;

  private final Supply supply =
      new Supply() {
        @Override
        protected Cell gate() {
          return permits;
        }

        @Override
        protected Cell[] cells() {
          return new Cell[] {permits};
        }

        @Override
        protected long count() {
          return (int) LoneRead.peek(permits);
        }
      };

  /** Starts with this many permits, which may be negative. */
  public TSemaphore(int permits) {
    this.permits = new TInt(permits);
  }

  /** Takes a permit, and waits until there is one. */
  public void acquire() throws InterruptedException {
    acquire(1);
  }

  /** Takes that many permits at once, and waits until there are so many. */
  public void acquire(int count) throws InterruptedException {
    acquireWithin(count, Waits.FOREVER);
  }

  /** Like {@link #acquire()}, but outside a block it waits through interrupts. */
  public void acquireUninterruptibly() {
    acquireUninterruptibly(1);
  }

  /** Like {@link #acquire(int)}, but outside a block it waits through interrupts. */
  public void acquireUninterruptibly(int count) {
    Waits.uninterruptibly(() -> tryAcquire(count));
  }

  /** Takes a permit if there is one. */
  public boolean tryAcquire() {
    return tryAcquire(1);
  }

  /** Takes that many permits if there are so many. */
  public boolean tryAcquire(int count) {
    Arguments.atLeast(0, count, "number of permits");
    return Waits.RUNNER.run(
        tx -> {
          long mark = tx.markReads();
          boolean enough = permits.getForUpdate() >= count;
          if (enough) {
            permits.add(-count);
          } else if (count > 0) {
            tx.noteShortage(supply, count, mark);
          }
          return enough;
        });
  }

  /** Takes a permit if one comes in time. */
  public boolean tryAcquire(long timeout, TimeUnit unit) throws InterruptedException {
    return tryAcquire(1, timeout, unit);
  }

  /** Takes that many permits if they come in time. */
  public boolean tryAcquire(int count, long timeout, TimeUnit unit) throws InterruptedException {
    return acquireWithin(count, unit.toNanos(timeout));
  }

  private boolean acquireWithin(int count, long nanos) throws InterruptedException {
    return Waits.await(
            count > 0 ? supply : null, count, () -> tryAcquire(count) ? true : null, nanos)
        != null;
  }

  /** Adds a permit. */
  public void release() {
    release(1);
  }

  /**
   * Adds that many permits.
   *
   * @throws IllegalStateException if there would be more than an {@code int} holds
   */
  public void release(int count) {
    Arguments.atLeast(0, count, "number of permits");
    permits.update(
        now -> {
          if (now + count < now) {
            throw new IllegalStateException(
                "A semaphore holds at most " + Integer.MAX_VALUE + " permits");
          }
          return now + count;
        });
  }

  /** The number of permits. */
  public int availablePermits() {
    return permits.get();
  }

  /** Sets the number of permits to 0, and returns what it was. */
  public int drainPermits() {
    return permits.getAndSet(0);
  }

  @Override
  public String toString() {
    return "TSemaphore[permits=" + availablePermits() + "]";
  }
}
