package dev.opaline.stm.engine;

import java.util.concurrent.locks.LockSupport;

/**
 * How long a thread may wait, and whether an interrupt ends the wait.
 *
 * @param timed whether there is a deadline
 * @param deadline on the scale of {@link System#nanoTime}
 * @param interruptible whether an interrupt ends the wait
 */
public record Patience(boolean timed, long deadline, boolean interruptible) {
  public static final Patience UNTIL_INTERRUPTED = new Patience(false, 0, true);
  public static final Patience FOREVER = new Patience(false, 0, false);
  public static final Patience NONE = new Patience(true, System.nanoTime(), false);

  /** About 146 years: differences of deadlines cannot overflow. */
  private static final long LONGEST = Long.MAX_VALUE / 2;

  /** This patience, but ending no later than {@code nanos} after {@code start}. */
  public Patience atMost(long start, long nanos) {
    long end = start + Math.max(0, Math.min(nanos, LONGEST));
    return timed && deadline - end <= 0 ? this : new Patience(true, end, interruptible);
  }

  public boolean isOver() {
    return timed && deadline - System.nanoTime() <= 0;
  }

  void park(Object blocker) {
    if (timed) {
      LockSupport.parkNanos(blocker, deadline - System.nanoTime());
    } else {
      LockSupport.park(blocker);
    }
  }
}
