package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * A thread's sole use of some cells, apart from any attempt: exclusive captures, with the guard bit
 * that keeps optimistic readers out too.
 */
public final class Holding {
  private final Captures captures;

  /** The cell that {@link #add} last failed to capture. */
  private @Nullable Cell obstacle;

  /** Another that waits for the end of the same block. */
  @Nullable Holding next;

  /**
   * Holds nothing yet.
   *
   * @param tx the block that the thread is in, which runs once, if any
   * @param failures for many cells, how often taking them has given way; -1 never to give way
   */
  public Holding(@Nullable Transaction tx, int failures) {
    boolean irrevocable = tx != null && tx.contention.captures(0).rank == Captures.IRREVOCABLE_RANK;
    captures =
        new Captures(
            irrevocable
                ? Captures.IRREVOCABLE_RANK
                : failures < 0 ? Captures.HOLDER_RANK : failures);
    if (captures.rank < Captures.HOLDER_RANK) {
      captures.becomeSlow();
    }
  }

  /** Waits for the cell, or throws the {@link Signal} that says why not. */
  public void add(@Nullable Transaction tx, Cell cell) {
    Claim before = captures.newest;
    Signal failure = captures.capture(cell, true, Patience.FOREVER);
    if (failure != null) {
      obstacle = cell;
      throw failure;
    }
    Claim claim = captures.newest;
    if (claim == null || claim == before) {
      return;
    }
    Ownership.require(Ownership.pendingOr(Permit.of(cell), tx, cell), cell, "take");
    claim.guarding = true;
    LockWord.setGuarded(cell, true);
    // Whatever the holder writes gets another version, so a lone read can tell that it overlapped.
    Clock.advanceTo(LockWord.version(cell.word));
    if (Whole.isRoot(cell)) {
      Commit.renew(cell); // or an attempt that has passed the root could go on to the parts
    }
  }

  /** Called when all cells have been added. */
  public void settle() {
    captures.rank = Captures.HOLDER_RANK;
  }

  static boolean isHeldHere(@Nullable Cell cell) {
    Side side = cell == null ? null : cell.side;
    return side != null && side.isHeldHere();
  }

  /**
   * Releases the cells. If a running block has used any of them, that waits until the block ends:
   * what it wrote under the hold is not committed before.
   */
  public void releaseAfter(@Nullable Transaction tx) {
    Transaction user = null;
    for (Transaction each = tx; each != null; each = each.contention.parent) {
      for (Claim claim = captures.newest; claim != null && user != each; claim = claim.older) {
        user = each.contention.captures(0).holds(claim.cell) ? each : user;
      }
    }
    if (user == null) {
      release();
    } else {
      next = user.contention.lingering;
      user.contention.lingering = this;
    }
  }

  public void release() {
    Snapshot.noteEndOfHold();
    captures.releaseAll();
  }

  /**
   * After giving way and releasing, waits until the winner has left. Returns null, or a deadlock.
   */
  public @Nullable Signal awaitWinner() {
    return obstacle == null
        ? null
        : Blocking.untilReleased(obstacle, false, Patience.FOREVER, null);
  }
}
