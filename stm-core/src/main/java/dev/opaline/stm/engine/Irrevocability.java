package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Makes an attempt certain to commit. It captures all that it touches, so nothing it read can
 * change, and it holds the one turn to outrank everyone, so it never gives way. Transactions on
 * other cells do not know that it exists.
 */
public final class Irrevocability {
  /** A cell, so that waiting for the turn takes part in deadlock detection. */
  static final Cell TURN = Names.give(new LongCell(0), "the turn to be irrevocable");

  private boolean reached;
  private Events.@Nullable Span span;

  /** Waits for the turn. The attempt may still retry, or give way to the holder of a lock. */
  public static void takeTurn(Transaction tx) {
    Captures captures = tx.contention.captures(0);
    tx.contention.capture(TURN, true);
    captures.rank = Math.max(captures.rank, Captures.TURN_RANK);
    captures.becomeSlow();
    if (!tx.isPureSnapshot()) { // which cannot conflict as it is
      tx.raiseIfAny(tx.contention.captureAll());
    }
  }

  /** Whether the latest attempt has got that far. */
  public boolean isReached() {
    return reached;
  }

  /** Returns only if the attempt will never be run again. */
  public void reach(Transaction tx) {
    tx.throwIfSignalled();
    if (!reached) {
      takeTurn(tx);
      span = Events.beginIrrevocable();
      tx.contention.captures(0).rank = Captures.IRREVOCABLE_RANK;
      reached = true;
    }
  }

  /** Records the run, once its block has ended. */
  public void report(Transaction tx, boolean failed) {
    if (span != null) {
      span.finish(tx.context, failed ? "undone" : "completed", tx.writes.cells());
    }
  }
}
