package dev.opaline.stm.io.store;

import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Lets threads that wait for a file at the same time share a sync. One of them, the leader, makes
 * it. The others park until it has covered their position, or one of them must lead the next.
 */
public abstract class SharedSync {
  private static final int YIELDS = 8;

  /** A yield that takes longer has given the processor to other work, for a whole time slice. */
  private static final long SLOW_YIELD_NANOS = 1_000_000;

  private static final long PAUSE_NANOS = 100_000_000;

  private static final class Waiter {
    final Thread thread = Thread.currentThread();
    final long position;

    /** Whether it has been woken in order to lead. Written before {@link #isWoken}. */
    boolean isToLead;

    volatile boolean isWoken;

    /** They are linked, so that waking them needs no memory. */
    @Nullable Waiter next;

    Waiter(long position) {
      this.position = position;
    }
  }

  // Changed under the monitor. While there are waiters, there is a leader, or one has been woken.
  private @Nullable Waiter newest;
  private boolean hasLeader;

  private volatile long slowYieldAt = System.nanoTime() - PAUSE_NANOS;

  /** Whether the position is durable, or never will be. It must not block. */
  protected abstract boolean isOver(long position);

  /** Makes every position that has been asked for so far {@linkplain #isOver over}. */
  protected abstract void sync();

  /** Returns once the position is over. It ignores interrupts, and keeps the flag. */
  public final void await(long position) {
    boolean interrupted = false;
    try {
      for (boolean isToLead = false; isToLead || !isOver(position); ) {
        Waiter self = new Waiter(position);
        if (tryLead(self)) {
          lead(position);
          return;
        }
        yieldAWhile(self);
        while (!self.isWoken) {
          LockSupport.park(this);
          interrupted |= Thread.interrupted();
        }
        isToLead = self.isToLead;
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private synchronized boolean tryLead(Waiter self) {
    if (!hasLeader) {
      hasLeader = true;
      return true;
    }
    if (isOver(self.position)) {
      self.isWoken = true;
    } else {
      self.next = newest;
      newest = self;
    }
    return false;
  }

  private void lead(long position) {
    try {
      if (!isOver(position)) {
        sync();
      }
    } finally {
      for (Waiter waiter = resign(); waiter != null; waiter = waiter.next) {
        waiter.isWoken = true;
        LockSupport.unpark(waiter.thread);
      }
    }
  }

  /**
   * Among many threads that wait for a fast disk, a yield costs less than being parked and woken.
   * Beside busy threads it costs far more, so after a slow one there is none for a while.
   */
  @SuppressWarnings("ThreadPriorityCheck") // only speed depends on the yield
  private void yieldAWhile(Waiter self) {
    for (int i = 0; i < YIELDS && !self.isWoken; i++) {
      long start = System.nanoTime();
      if (start - slowYieldAt < PAUSE_NANOS) {
        return;
      }
      Thread.yield();
      if (System.nanoTime() - start > SLOW_YIELD_NANOS) {
        slowYieldAt = start;
      }
    }
  }

  /** Returns whom to wake: first the next leader, if one is needed, and then all who are done. */
  private synchronized @Nullable Waiter resign() {
    Waiter woken = null;
    Waiter staying = null;
    while (newest != null) {
      Waiter waiter = newest;
      newest = waiter.next;
      if (isOver(waiter.position)) {
        waiter.next = woken;
        woken = waiter;
      } else {
        waiter.next = staying;
        staying = waiter;
      }
    }
    hasLeader = false;
    if (staying == null) {
      return woken;
    }
    newest = staying.next;
    staying.next = woken;
    staying.isToLead = true;
    return staying;
  }
}
