package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * The cells that one attempt has captured. No other thread commits to a captured cell. Optimistic
 * readers still pass, since the attempt's writes wait in its redo log.
 */
final class Captures {
  /** The rank of the attempt that holds {@link #FRONT}; ordinary ranks are counts of failures. */
  static final int FRONT_RANK = Integer.MAX_VALUE - 3;

  /**
   * Captured by an attempt that has given way too often. It then outranks every other attempt that
   * can run again, which bounds the number of runs.
   */
  static final Cell FRONT = new LongCell(0);

  /**
   * In a cycle of waits the lowest rank gives way. Changed only while the thread is not waiting.
   */
  int rank;

  private @Nullable Claim newest;

  Captures(int rank) {
    this.rank = rank;
  }

  boolean isIrrevocable() {
    return false;
  }

  /**
   * Captures the cell, and waits out a commit that had locked it earlier.
   *
   * @return null, or why the wait was given up
   */
  @Nullable Signal capture(Cell cell, boolean exclusive, Patience patience) {
    Side side = cell.side;
    if (side == null || !side.isCapturedBy(this, exclusive)) {
      Claim claim = new Claim(this, cell, exclusive, newest);
      newest = claim; // listed before it is queued, so that it is released whatever happens
      Side.enqueue(claim);
      if (!claim.ready) {
        Signal failure = Blocking.untilGranted(claim, patience);
        if (failure != null) {
          return failure;
        }
      }
    }
    LockWord.awaitUnlocked(cell);
    return null;
  }

  void releaseAll() {
    for (Claim claim = newest; claim != null; claim = claim.older) {
      Side side = claim.side;
      if (side != null) {
        side.remove(claim);
      }
      newest = claim.older;
    }
  }
}
