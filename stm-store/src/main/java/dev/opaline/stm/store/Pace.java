package dev.opaline.stm.store;

import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Slows commits down that outrun a checkpoint, since the folder would grow without bound. While one
 * is made, the log may grow by a budget, which is released as the checkpoint gets on.
 */
final class Pace {
  /** No sync waits longer, so commits go on even if the checkpoint is stuck. */
  private static final long LONGEST_WAIT_NANOS = 250_000_000;

  private static final long LOOK_NANOS = 200_000;

  /** How much of the budget is there from the start. */
  private static final double HEAD_START = 0.125;

  /** All bytes of all commits. */
  private final AtomicLong appended = new AtomicLong();

  private volatile long limit = Long.MAX_VALUE;

  // For the thread that makes the checkpoint.
  private volatile @Nullable Thread maker;
  private long start;
  private long budget;

  void noteAppended(long bytes) {
    appended.addAndGet(bytes);
  }

  void begin(long bytes) {
    maker = Thread.currentThread();
    start = appended.get();
    budget = bytes;
    advanceTo(0);
  }

  /** The checkpoint has got this far, from 0 to 1. */
  void advanceTo(double progress) {
    limit = start + (long) (budget * (HEAD_START + (1 - HEAD_START) * progress));
  }

  void end() {
    limit = Long.MAX_VALUE;
    maker = null;
  }

  boolean areCommitsAhead() {
    return appended.get() > limit;
  }

  /** Comes before each sync. */
  @SuppressWarnings("ReferenceEquality") // the very thread
  void awaitCheckpoint() {
    if (!areCommitsAhead() || maker == Thread.currentThread()) {
      return;
    }
    boolean interrupted = false;
    for (long since = System.nanoTime();
        areCommitsAhead() && System.nanoTime() - since < LONGEST_WAIT_NANOS; ) {
      interrupted |= Thread.interrupted();
      LockSupport.parkNanos(this, LOOK_NANOS);
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
