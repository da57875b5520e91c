package dev.opaline.stm.engine;

/**
 * How long a thread may wait, and whether an interrupt ends the wait.
 *
 * @param timed whether there is a deadline
 * @param deadline on the scale of {@link System#nanoTime}
 * @param interruptible whether an interrupt ends the wait
 */
public record WaitLimit(boolean timed, long deadline, boolean interruptible) {
  public static final WaitLimit UNTIL_INTERRUPTED = new WaitLimit(false, 0, true);
  public static final WaitLimit FOREVER = new WaitLimit(false, 0, false);
  public static final WaitLimit NONE = new WaitLimit(true, System.nanoTime(), false);

  /** About 146 years: differences of deadlines cannot overflow. */
  private static final long LONGEST = Long.MAX_VALUE / 2;

  /** This limit, but ending no later than {@code nanos} after {@code start}. */
  public WaitLimit atMost(long start, long nanos) {
    long end = start + Math.max(0, Math.min(nanos, LONGEST));
    return timed && deadline - end <= 0 ? this : new WaitLimit(true, end, interruptible);
  }

  public boolean isOver() {
    return timed && deadline - System.nanoTime() <= 0;
  }
}
