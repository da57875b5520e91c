package dev.opaline.stm;

import dev.opaline.stm.engine.Counters;
import dev.opaline.stm.engine.Transaction;

/**
 * Picks the way to run a block that keeps failing. Each step rules out a cause of failure, so a
 * block runs at most {@code FRONT_AFTER + 1} times between waits.
 */
final class Escalation {
  /** A block that has only read cannot fail on a snapshot, which delays nobody. */
  private static final int SNAPSHOT_AFTER = 3;

  /** A capturing block fails only by giving way in a cycle of waits. */
  private static final int CAPTURE_AFTER = 8;

  /** The block in front gives way to no block that can run again. */
  private static final int FRONT_AFTER = 14;

  private int failures;
  private boolean writes;
  private boolean counted;

  int failures() {
    return failures;
  }

  void noteFailure(boolean hasWritten) {
    failures++;
    writes |= hasWritten;
  }

  void reset() {
    failures = 0;
    counted = false;
  }

  /** Sets up an attempt that has just begun. */
  void applyTo(Transaction tx) {
    if (failures >= CAPTURE_AFTER) {
      count();
      tx.useCaptures(failures, failures >= FRONT_AFTER);
    } else if (failures >= SNAPSHOT_AFTER && !writes) {
      count();
      tx.useSnapshot(false);
    }
  }

  private void count() {
    if (!counted) {
      counted = true;
      Counters.ESCALATIONS.increment();
    }
  }
}
