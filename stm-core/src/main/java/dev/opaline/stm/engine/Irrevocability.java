package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Makes an attempt certain to commit. It captures all that it touches, so nothing it read can
 * change, and it holds the one turn to outrank everyone, so it never gives way. Transactions on
 * other cells do not know that it exists.
 */
public final class Irrevocability {
  /** A cell, so that waiting for the turn takes part in deadlock detection. */
  static final Cell TURN =
      Names.give(
          new LongCell(0) {
            @Override
            boolean hasHistory() {
              return false;
            }
          },
          "the turn to be irrevocable");

  private final Events.@Nullable Span span = Events.beginIrrevocable();

  private Irrevocability() {}

  /** Does nothing; but a later first use of this class could be one with too little stack. */
  public static void initialize() {}

  /** Waits for the turn. The attempt may still retry, or give way to the holder of a lock. */
  public static void takeTurn(Transaction tx) {
    Captures captures = tx.openCaptures();
    tx.capture(TURN, CaptureMode.WRITE);
    captures.setRank(Math.max(captures.rank(), Captures.LAST_TO_GIVE_WAY));
    captures.becomeSlow();
    if (!tx.isPureSnapshot()) { // which cannot conflict as it is
      tx.raiseIfAny(tx.captureAll());
    }
  }

  /** Returns only if the attempt will never be run again. */
  public static Irrevocability reach(Transaction tx) {
    takeTurn(tx);
    Irrevocability reached = new Irrevocability();
    tx.openCaptures().setRank(Captures.TOP_RANK);
    return reached;
  }

  /** Records the run, once its block has ended. */
  public void report(Transaction tx, boolean failed) {
    if (span != null) {
      span.finish(tx.context(), failed ? "undone" : "completed", tx.writtenCells());
    }
  }
}
