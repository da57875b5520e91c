package dev.opaline.stm;

import dev.opaline.stm.engine.CaptureMode;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.Irrevocability;
import dev.opaline.stm.engine.Transaction;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Picks the way to run a block that keeps failing. Each step rules out a cause of failure, so among
 * ordinary blocks one runs at most {@code FRONT_AFTER + 1} times between waits.
 */
final class Escalation {
  /** A block that has only read cannot fail on a snapshot, which delays nobody. */
  private static final int SNAPSHOT_AFTER = 3;

  /** A capturing block fails only by giving way in a cycle of waits. */
  private static final int CAPTURE_AFTER = 8;

  /** The block in front gives way to no block that can run again. */
  private static final int FRONT_AFTER = 14;

  /** For the library's own tests: every block starts as if it had failed that often. */
  static final boolean FROM_THE_START = Boolean.getBoolean("dev.opaline.internal.escalated");

  /** A block is refused when its own thread has spoilt so many attempts that got no further. */
  private static final int STALLS = 3;

  /** Or so many in all. */
  private static final int MOST_SPOILT = 100_000;

  private int failures;
  private int outsideConflicts;
  private int spoilt;
  private int stalls;
  private int furthest = -1;
  private boolean onlyReads = true;
  private boolean wantsIrrevocable;
  private boolean counted;

  /** What a capturing attempt takes before its block runs. */
  private Map<Cell, CaptureMode> atOnce = Map.of();

  /** Does nothing; but a later first use of this class could be one with too little stack. */
  static void initialize() {}

  int failures() {
    return failures;
  }

  int countOutsideConflict() {
    return ++outsideConflicts;
  }

  /** Learns from an attempt that has failed, but not yet ended. */
  void noteFailure(Transaction tx, boolean hadChanges, boolean hadDecider) {
    failures++;
    onlyReads &= tx.suitsSnapshot() && !hadChanges;
    Cell obstacle = tx.obstacle();
    CaptureMode wanted = obstacle == null ? null : tx.wantedMode(obstacle);
    if (hadDecider && (failures >= CAPTURE_AFTER || FROM_THE_START)) {
      // Once it has its decider it cannot wait, so it must wait for all that it needs beforehand.
      Map<Cell, CaptureMode> all = new LinkedHashMap<>(atOnce);
      Consumer<Cell> include =
          cell -> all.merge(cell, tx.wantedMode(cell), (a, b) -> a == b ? a : CaptureMode.WRITE);
      Stream.ofNullable(obstacle).forEach(include);
      tx.writtenCells().forEach(include);
      tx.readCells().forEach(include);
      atOnce = all;
    } else if (obstacle != null && wanted != null && wanted != CaptureMode.READ) {
      // Blocks that all read the cell first, and then wanted to write it, would have to give way.
      atOnce = Map.of(obstacle, wanted);
    }
  }

  /**
   * Notes that code in {@code outside} has changed a cell that a capturing attempt had read. That
   * is normal in lazy set-up, where each attempt gets further than the last. Returns whether it
   * looks like going on for ever.
   */
  boolean keepsSpoiling(int progress) {
    stalls = progress > furthest ? 0 : stalls + 1;
    furthest = Math.max(furthest, progress);
    return stalls >= STALLS || ++spoilt >= MOST_SPOILT;
  }

  /** If this attempt fails, the next starts with the turn to be irrevocable in hand. */
  void expectIrrevocable() {
    wantsIrrevocable = true;
  }

  void reset() {
    failures = 0;
    outsideConflicts = 0;
    spoilt = 0;
    stalls = 0;
    furthest = -1;
    atOnce = Map.of();
    wantsIrrevocable = false;
    counted = false;
  }

  /** Sets up an attempt that has just begun; {@code cause} ended the one before. */
  void applyTo(Transaction tx, @Nullable Cell cause) {
    if (wantsIrrevocable) {
      Irrevocability.takeTurn(tx);
      tx.captureEach(atOnce);
    } else if (failures >= CAPTURE_AFTER) {
      count(tx, "capturing", cause);
      tx.useCaptures(failures, failures >= FRONT_AFTER, atOnce);
    } else if (FROM_THE_START) {
      tx.useCaptures(failures, false, atOnce);
    } else if (failures >= SNAPSHOT_AFTER && onlyReads) {
      count(tx, "snapshot", cause);
      tx.useSnapshot(false);
    }
  }

  private void count(Transaction tx, String way, @Nullable Cell cause) {
    if (!counted) {
      counted = true;
      Events.escalation(tx.context(), way, cause);
    }
  }
}
