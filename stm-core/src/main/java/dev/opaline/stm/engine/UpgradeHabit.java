package dev.opaline.stm.engine;

/**
 * Whether the blocks that share something are to take turns at it, because they go on to upgrade
 * their capture. It is one score, which each use without an upgrade lowers by one.
 *
 * <ul>
 *   <li>An upgrade adds 8, so blocks that upgrade more often than that always take turns.
 *   <li>A deadlock at an upgrade adds 200, so in the long run there is at most one in 200 uses.
 *       Blocks that had all begun before one of them lost count as one deadlock.
 *   <li>Where both are rarer the score sinks to zero, and nobody waits.
 * </ul>
 *
 * <p>Its answers only pick among captures that are each correct, so races do no harm.
 */
final class UpgradeHabit {
  private static final int PER_UPGRADE = 8;
  private static final int PER_DEADLOCK = 200;

  /** From zero, two stray deadlocks do not pass it. */
  private static final int TURNS_ABOVE = 2 * PER_DEADLOCK;

  private static final int MOST = TURNS_ABOVE + 1024;

  /** So many upgrades in a row make the next one all but certain. */
  private static final int STREAK = 8;

  /** The first four blocks take turns, since nothing is known yet. */
  private volatile int score = TURNS_ABOVE + 4;

  private volatile int streakToGo = 1;
  private volatile boolean hasUpgraded;
  private volatile int deadlocks;

  /** What a block captures to take its turn, so that turns come in order. */
  final Cell turn = new LongCell(0);

  boolean hasUpgraded() {
    return hasUpgraded;
  }

  /** How many it has counted. */
  int deadlocks() {
    return deadlocks;
  }

  boolean takesTurns() {
    return score > TURNS_ABOVE;
  }

  boolean isCertain() {
    return streakToGo <= 0;
  }

  void noteNoUpgrade() {
    int now = score;
    if (now > 0) {
      score = now - 1;
    }
    doubt();
  }

  /** Ends a streak. */
  void doubt() {
    if (streakToGo != STREAK) {
      streakToGo = STREAK;
    }
  }

  void noteUpgrade() {
    hasUpgraded = true;
    int now = score;
    if (now < MOST) {
      score = now + PER_UPGRADE;
    }
    int toGo = streakToGo;
    if (toGo > 0) {
      streakToGo = toGo - 1;
    }
  }

  /**
   * Returns whether it counts.
   *
   * @param known what {@link #deadlocks} gave when the block began
   */
  synchronized boolean noteDeadlock(int known) {
    if (known != deadlocks) {
      return false;
    }
    deadlocks = known + 1;
    score = Math.min(MOST, score + PER_DEADLOCK);
    return true;
  }
}
