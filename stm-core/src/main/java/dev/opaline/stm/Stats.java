package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Events;

/** Counts of what transactions have done. Those of threads that are still running may lag. */
public final class Stats {
  private final long commits;
  private final long conflicts;
  private final long waits;
  private final long escalations;

  private Stats(long commits, long conflicts, long waits, long escalations) {
    this.commits = commits;
    this.conflicts = conflicts;
    this.waits = waits;
    this.escalations = escalations;
  }

  static Stats now() {
    return of(Events.commits(), Events.Counts.ALL);
  }

  static Stats of(long commits, Events.Counts counts) {
    return new Stats(commits, counts.conflicts.sum(), counts.waits.sum(), counts.escalations.sum());
  }

  /** Outermost blocks that committed, read-only ones too. Calls outside a block are not counted. */
  public long commits() {
    return commits;
  }

  /** Attempts that were rolled back because of another transaction. */
  public long conflicts() {
    return conflicts;
  }

  /**
   * Attempts that ended in {@code retry}, to wait for a change. Waits for a capture or a lock are
   * not counted.
   */
  public long waits() {
    return waits;
  }

  /** Times that a block turned to a snapshot or to capturing, because it kept failing. */
  public long escalations() {
    return escalations;
  }

  /** What happened between {@code earlier} and these counts. */
  public Stats minus(Stats earlier) {
    Arguments.present(earlier, "earlier count");
    return new Stats(
        commits - earlier.commits,
        conflicts - earlier.conflicts,
        waits - earlier.waits,
        escalations - earlier.escalations);
  }

  @Override
  public String toString() {
    return "Stats[commits=%s, conflicts=%s, waits=%s, escalations=%s]"
        .formatted(commits, conflicts, waits, escalations);
  }
}
