package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Open nesting. The parent is set aside with its captures, which do not stop its own thread, and
 * the subtask runs as an attempt of its own that reads through its ancestors' logs. What it does to
 * objects that they hold goes into the parent's log, and it commits the rest.
 */
public final class Subtask {
  private final Transaction parent;
  private final Captures lender;
  private Suspension suspension = Suspension.NONE;

  /** The parent must run only once. */
  public Subtask(Transaction parent) {
    this.parent = parent;
    lender = parent.contention.captures(0);
  }

  public void suspendParent() {
    if (parent.nursery != null) { // the subtask may publish what the parent has made
      parent.nursery.close();
      parent.nursery = null;
    }
    suspension = Suspension.begin();
    lender.lent = true;
  }

  public void resumeParent() {
    lender.lent = false;
    suspension.resume();
  }

  public Patience patience() {
    return parent.patience();
  }

  /** Sets up an attempt that has just begun. */
  public void begin(Transaction child) {
    child.contention.captureFromStart(lender.rank, false, null);
    child.contention.parent = parent;
    if (parent.isReadOnly()) {
      child.makeReadOnly();
    }
  }

  /** Commits by {@code commit}; if that succeeds, the parent has taken over its share. */
  public boolean commit(Transaction child, BooleanSupplier commit) {
    if (child.signal() != null) {
      return false;
    }
    int depth = parent.openNested();
    boolean committed = false;
    try {
      handUp(child);
      committed = commit.getAsBoolean();
      return committed;
    } finally {
      if (committed) {
        parent.keepNested(depth);
      } else {
        parent.undoNested(depth);
      }
    }
  }

  private void handUp(Transaction child) {
    child.requireDepth(0);
    // A message and the right to use it must not end up in different commits.
    boolean all =
        child.writes.hasPermits && child.writes.cells().stream().anyMatch(Subtask::isParents);
    boolean any = false;
    for (Claim claim = child.contention.captures(0).newest; claim != null; claim = claim.older) {
      if (claim.side != null
          && (isParents(claim.cell)
              || (all && !Snapshot.hasNoPast(claim.cell) && claim.cell != Irrevocability.TURN))) {
        any = true;
        parent.contention.capture(claim.cell, claim.exclusive); // at once, since this thread has it
      }
    }
    if (any) {
      for (Write write : child.writes.drain()) {
        (isLent(write.cell) ? parent : child).writes.merge(write);
      }
    }
  }

  /** Has the parent of a running subtask keep a cell that the subtask has captured as strongly. */
  public static void keepForParent(Transaction child, Cell cell, boolean exclusive) {
    requireNonNull(child.contention.parent).contention.capture(cell, exclusive);
  }

  /** A collection counts as one object, since its parts change together. */
  private static boolean isParents(Cell cell) {
    return isLent(cell) || isLent(Whole.keeperOf(cell));
  }

  static boolean isLent(Cell cell) {
    Side side = cell.side;
    return side != null && side.isLent();
  }

  /** Turns a committed value into the one that this attempt and its ancestors have left. */
  static void overlay(@Nullable Transaction ancestor, Cell cell, Located value) {
    if (ancestor == null) {
      return;
    }
    overlay(ancestor.contention.parent, cell, value);
    Write write =
        cell instanceof ObjectCell object
            ? ancestor.writes.findSlot(object, value.index)
            : ancestor.writes.find(cell);
    if (write != null) {
      refuseOutsideState(cell);
      value.bits = write.relative ? value.bits + write.bits : write.bits;
      value.ref = write.relative ? value.ref : write.ref;
    }
  }

  /** The changes behind a stamp are in no log, so they can pass neither down nor up. */
  static void refuseOutsideState(Cell cell) {
    if (cell instanceof Stamp && isLent(cell)) {
      throw new IllegalStateException(
          "A subtask cannot share "
              + Names.describe(cell)
              + " with its parent if either changes it; use the file in only one of them");
    }
  }
}
