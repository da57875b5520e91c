package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import org.jspecify.annotations.Nullable;

/**
 * The cells that one attempt has captured. No other thread commits to a captured cell. Optimistic
 * readers still pass, since the attempt's writes wait in its redo log.
 */
final class Captures {
  // Ordinary ranks are counts of failures. These lie above them.
  static final int FRONT_RANK = Integer.MAX_VALUE - 3;
  static final int TURN_RANK = Integer.MAX_VALUE - 2;

  /** From this rank on, the owner cannot release its captures and run again. */
  static final int HOLDER_RANK = Integer.MAX_VALUE - 1;

  static final int IRREVOCABLE_RANK = Integer.MAX_VALUE;

  /**
   * Captured by an attempt that has given way too often. It then outranks every other ordinary
   * attempt, which bounds the number of runs.
   */
  static final Cell FRONT = Names.give(new LongCell(0), "the place in front");

  static {
    // Links the code that releases, which must work on a full heap. Side's initializer cannot: this
    // one needs it.
    Claim claim = new Claim(new Captures(0), new LongCell(0), true, null);
    Side.enqueue(claim);
    requireNonNull(claim.side).remove(claim);
  }

  /**
   * In a cycle of waits the lowest rank gives way. Changed only while the thread is not waiting.
   */
  int rank;

  /**
   * Whether the owner may be doing I/O. Waiting for it is a wait that users know of, so an
   * interrupt ends it; waiting for a block that has merely escalated is part of running.
   */
  private volatile boolean slow;

  /** Whether the owner is set aside while its thread runs a subtask. */
  boolean lent;

  @Nullable Claim newest;

  Captures(int rank) {
    this.rank = rank;
  }

  boolean isSlow() {
    return rank >= HOLDER_RANK || slow;
  }

  boolean holds(Cell cell) {
    Side side = cell.side;
    return side != null && side.isCapturedBy(this, false);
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

  /**
   * How long the owner waits behind a slow thread before it gives way; 0 if it cannot. The time
   * doubles with each failure, from 2 ms to about a second, so short writers cannot starve it.
   */
  long graceNanos() {
    return newest == null || rank >= HOLDER_RANK ? 0 : 2_000_000L << Math.min(rank, 9);
  }

  /** The owner may now do I/O. It has no more use for the place in front, and others may have. */
  void becomeSlow() {
    slow = true;
    for (Claim claim = newest; claim != null; claim = claim.older) {
      Side side = claim.side;
      if (claim.cell == FRONT && side != null) {
        side.remove(claim);
      }
    }
  }

  /** Keeps readers out of every cell that is captured exclusively, until its release. */
  void guardAll() {
    becomeSlow();
    for (Claim claim = newest; claim != null; claim = claim.older) {
      if (claim.exclusive && claim.side != null && !LockWord.isGuarded(claim.cell.word)) {
        claim.guarding = true;
        LockWord.setGuarded(claim.cell, true);
      }
    }
  }

  void releaseAll() {
    for (Claim claim = newest; claim != null; claim = claim.older) {
      Side side = claim.side;
      if (side != null) {
        if (claim.guarding && !side.isGuardedBeside(claim)) {
          LockWord.setGuarded(claim.cell, false);
        }
        side.remove(claim);
      }
      newest = claim.older;
    }
  }
}
