package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinWorkerThread;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** One wait of the thread that made it. Every long wait of the library parks here. */
class Waiter implements Sleeper {
  private static final VarHandle READY =
      Handles.field(MethodHandles.lookup(), "ready", boolean.class);

  final Thread thread = Thread.currentThread();

  /** What was waited for has happened. */
  private volatile boolean ready;

  /** Set when the wait must be given up to break a cycle. */
  private volatile @Nullable Signal verdict;

  final boolean isReady() {
    return ready;
  }

  final void setReady(boolean happened) {
    ready = happened;
  }

  /** Like {@link #setReady}, and cheaper, while no other thread knows this waiter. */
  final void startReady() {
    READY.set(this, true);
  }

  final @Nullable Signal verdict() {
    return verdict;
  }

  final void clearVerdict() {
    verdict = null;
  }

  @Override
  public final void wake() {
    ready = true;
    unpark();
  }

  final void abort(Signal why) {
    verdict = why;
    unpark();
  }

  final void unpark() {
    try {
      LockSupport.unpark(thread);
    } catch (OutOfMemoryError e) {
      // Scheduling a virtual thread failed. The commit stands, and the others must still be woken.
    }
  }

  /** Spins for a moment, and says whether the wait is over. */
  final boolean spin() {
    for (int spins = Backoff.SPINS; spins > 0 && !ready; spins--) {
      Thread.onSpinWait();
    }
    return ready;
  }

  /** Parks once, and may return for no reason. A fork-join pool is told, so it can add a worker. */
  final void park(Object blocker, WaitLimit limit) {
    if (!(thread instanceof ForkJoinWorkerThread) || !parkManaged(blocker, limit)) {
      parkPlainly(blocker, limit);
    }
  }

  /** Returns false if the pool can spare no thread, or is stopping. */
  private boolean parkManaged(Object blocker, WaitLimit limit) {
    try {
      ForkJoinPool.managedBlock(
          new ForkJoinPool.ManagedBlocker() {
            @Override
            public boolean isReleasable() {
              return ready || verdict != null;
            }

            @Override
            public boolean block() {
              parkPlainly(blocker, limit);
              return true;
            }
          });
      return true;
    } catch (RejectedExecutionException | InterruptedException e) {
      return false; // the pool throws the latter by itself, without touching the interrupt flag
    }
  }

  private void parkPlainly(Object blocker, WaitLimit limit) {
    if (ready || verdict != null) {
      return; // starting a worker may have used up the permit that came with the news
    }
    if (limit.timed()) {
      LockSupport.parkNanos(blocker, limit.deadline() - System.nanoTime());
    } else {
      LockSupport.park(blocker);
    }
  }
}
