package dev.opaline.stm.engine;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** What an attempt that has failed, but not yet ended, can tell the next. */
public final class Aftermath {
  private Aftermath() {}

  /** Whether a block that ran like this attempt could run on a snapshot. */
  public static boolean suitsSnapshot(Transaction tx) {
    return tx.writes.size == 0 && !Snapshot.hasNoPast(tx.contention.obstacle);
  }

  /** The cell that ended the attempt, if one did. */
  public static @Nullable Cell obstacle(Transaction tx) {
    return tx.contention.obstacle;
  }

  /** The {@link #obstacle}, if the attempt wrote it or was about to. */
  public static @Nullable Cell contestedWrite(Transaction tx) {
    Cell cell = tx.contention.obstacle;
    return cell != null && (cell == tx.contention.lastWanted || tx.writes.find(cell) != null)
        ? cell
        : null;
  }

  /** Every cell that has changed since the attempt read it. */
  public static List<Cell> changedReads(Transaction tx) {
    return tx.contention.capturing ? List.of() : tx.reads.allChanged(tx.readVersion);
  }

  /** What to wait for after {@link Signal#RETRY}. */
  public static Watch watch(Transaction tx) {
    // Captured reads may be newer than the read version, but they are still current.
    return new Watch(
        tx.reads.toWatch(tx.contention.parent != null),
        tx.contention.capturing ? Clock.tick() : tx.readVersion);
  }
}
