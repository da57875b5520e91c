package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * A thread's sole use of some cells, apart from any attempt: exclusive captures, with the guard bit
 * that keeps optimistic readers out too.
 */
public final class HeldCells extends Descriptor.Resource {
  private final Captures captures;

  /** The cell that {@link #add} last failed to capture. */
  private @Nullable Cell obstacle;

  /** More that are released at the end of the same block. */
  private @Nullable HeldCells next;

  /**
   * Holds nothing yet.
   *
   * @param failures for many cells, how often taking them has given way; -1 never to give way
   */
  public HeldCells(int failures) {
    int holderRank = Transaction.holderRank();
    boolean givesWay = failures >= 0 && holderRank < Captures.TOP_RANK;
    captures = new Captures(givesWay ? failures : holderRank);
    captures.markAsHold();
    if (givesWay) {
      captures.becomeSlow();
    }
  }

  /** Waits for the cell, or throws the {@link Signal} that says why not. */
  public void add(@Nullable Transaction tx, Cell cell) {
    Claim before = captures.newest();
    Signal failure = captures.capture(cell, CaptureMode.WRITE, new WaitLimits(WaitLimit.FOREVER));
    if (failure != null) {
      obstacle = cell;
      throw failure;
    }
    if (captures.newest() == before) {
      return;
    }
    Ownership.requireWriter(tx, cell, "take");
    captures.guardSince(before);
    // Whatever the holder writes gets another version, so a lone read can tell that it overlapped.
    Clock.advanceTo(LockWord.version(cell.word));
    if (cell.hasParts()) {
      new LoneWrite().renew(cell); // or an attempt that has passed it could go on to the parts
    }
  }

  /** Called when all cells have been added. */
  public void settle() {
    captures.setRank(Captures.HOLDER_RANK);
  }

  /**
   * Releases the cells. If a running block has used any of them, that waits until the block ends:
   * what it wrote under the hold is not committed before.
   */
  public void releaseAfter(@Nullable Transaction tx) {
    Transaction user = null;
    for (Transaction each = tx; each != null; each = each.parent()) {
      for (var claim = captures.newest(); claim != null && user != each; claim = claim.older) {
        user = each.openCaptures().holds(claim.cell) ? each : user;
      }
    }
    HeldCells first = user == null ? null : user.resource(HeldCells.class);
    if (user == null) {
      release();
      if (tx != null) {
        Suspension.deliverWakeUps(tx);
      }
    } else if (first == null) {
      user.releaseAtEnd(this);
    } else {
      next = first.next;
      first.next = this;
    }
  }

  @Override
  public void release() {
    OpenSnapshot.noteEndOfGuard(0);
    for (HeldCells each = this; each != null; each = each.next) {
      each.captures.releaseAll();
    }
  }

  /** After giving way and releasing, waits until the winner has left; null, or a deadlock. */
  public @Nullable Signal awaitWinner() {
    return obstacle == null
        ? null
        : Captures.awaitRelease(
            obstacle, CaptureMode.WRITE, null, new WaitLimits(WaitLimit.FOREVER));
  }
}
