package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.Irrevocability;
import dev.opaline.stm.engine.Modes;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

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
  private boolean onlyReads = true;
  private boolean wantsIrrevocable;
  private boolean counted;

  /**
   * Captured exclusively from the start; blocks that all read it first would all have to give way.
   */
  private @Nullable Cell contested;

  int failures() {
    return failures;
  }

  void noteFailure(boolean suitsSnapshot, @Nullable Cell contestedWrite) {
    contested = contestedWrite != null ? contestedWrite : contested;
    failures++;
    onlyReads &= suitsSnapshot;
  }

  /** If this attempt fails, the next starts with the turn to be irrevocable in hand. */
  void expectIrrevocable() {
    wantsIrrevocable = true;
  }

  void reset() {
    failures = 0;
    contested = null;
    wantsIrrevocable = false;
    counted = false;
  }

  /** Sets up an attempt that has just begun; {@code cause} ended the one before. */
  void applyTo(Transaction tx, @Nullable Cell cause) {
    if (wantsIrrevocable) {
      Irrevocability.takeTurn(tx);
    } else if (failures >= CAPTURE_AFTER) {
      count(tx, "capturing", cause);
      Modes.useCaptures(tx, failures, failures >= FRONT_AFTER, contested);
    } else if (failures >= SNAPSHOT_AFTER && onlyReads) {
      count(tx, "snapshot", cause);
      Modes.useSnapshot(tx, false);
    }
  }

  private void count(Transaction tx, String way, @Nullable Cell cause) {
    if (!counted) {
      counted = true;
      Events.escalation(tx.context, way, cause);
    }
  }
}
