package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Open nesting. The parent is set aside and lends its captures, and the subtask runs as an attempt
 * of its own that reads through its ancestors' logs. What it does to objects that they hold goes
 * into the parent's log, and it commits the rest.
 */
public final class Subtask {
  private final Transaction parent;
  private final Ancestors ancestors = new Ancestors();

  private final boolean inheritsReadOnly;

  /** The parent must run only once. */
  public Subtask(Transaction parent, boolean inheritsReadOnly) {
    this.parent = parent;
    this.inheritsReadOnly = inheritsReadOnly;
  }

  public static boolean isOne(Transaction tx) {
    return tx.parent() != null;
  }

  /** Has the step follow the end of the attempt, and of each that it is a subtask of. */
  public static void afterEachEnd(Transaction attempt, Runnable step) {
    for (Transaction tx = attempt; tx != null; tx = tx.parent()) {
      tx.afterEnd(
          new Cleanup.AfterSleep() {
            @Override
            protected void run() {
              step.run();
            }
          });
    }
  }

  /** Runs the subtask's attempts, with the parent set aside. */
  public <R extends @Nullable Object> R run(Supplier<R> attempts) {
    return aside(parent, Subtask::refusal, attempts);
  }

  /** Like {@link #run}, for attempts that are driven in steps. */
  public Aside setParentAside() {
    Aside aside = new Aside(parent);
    aside.lend(Subtask::refusal);
    return aside;
  }

  /** Runs code as if the calling thread were in no block, but for what that block has captured. */
  public static <R extends @Nullable Object> R outside(Supplier<R> code) {
    Transaction tx = Transaction.active();
    return tx == null ? code.get() : aside(tx, Subtask::refusalOutside, code);
  }

  private static <R extends @Nullable Object> R aside(
      Transaction tx, Function<Cell, RuntimeException> refusal, Supplier<R> code) {
    Aside aside = new Aside(tx);
    try {
      aside.lend(refusal);
      return code.get();
    } finally {
      aside.end();
    }
  }

  /** An attempt that is set aside, and lends its captures and its limit on waits to its thread. */
  public static final class Aside {
    private final @Nullable WaitLimits bound;
    private final Suspension suspension;
    private final @Nullable Captures lender;
    private @Nullable WaitLimits earlier;

    private Aside(Transaction tx) {
      AllocationLog.publishAll(tx); // the code may publish what the attempt has made
      Captures captures = tx.captures();
      bound = tx.limitsToImpose();
      suspension = Suspension.begin();
      lender = captures == null || captures.isDroppable() ? null : captures;
    }

    private void lend(Function<Cell, RuntimeException> refusal) {
      if (bound != null) {
        earlier = WaitLimits.impose(bound);
      }
      if (lender != null) {
        lender.lend(refusal);
      }
    }

    public void end() {
      if (lender != null) {
        lender.lend(null);
      }
      try {
        if (bound != null) {
          WaitLimits.impose(earlier);
        }
      } finally {
        suspension.resume();
      }
    }
  }

  private static RuntimeException refusalOutside(Cell cell) {
    return new IllegalStateException(
        "Code in outside(...) cannot change "
            + Names.describe(cell)
            + ", which the enclosing block has captured; change it in that block, or in afterCommit");
  }

  /** A subtask itself hands such writes up; only code that runs beside it can try to commit. */
  private static RuntimeException refusal(Cell cell) {
    return new IllegalStateException(
        "A subtask's hook, or code for which a task is suspended, cannot change "
            + Names.describe(cell)
            + ", which the enclosing task holds; change it in the task or the subtask itself");
  }

  /** Sets up an attempt that has just begun. */
  public void begin(Transaction child) {
    child.runOnce();
    child.openCaptures().setRank(parent.openCaptures().rank());
    child.setOverlay(ancestors);
    if (inheritsReadOnly && parent.isReadOnly()) {
      child.makeReadOnly(parent.isInSnapshot());
    }
  }

  /** Commits by {@code commit}; if that succeeds, the parent has taken over its share. */
  public boolean commit(Transaction child, BooleanSupplier commit) {
    if (child.signal() != null || !LateWrites.tryMakeAll(child)) {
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
        parent.forgetTokens(); // it may have been handed a write to what they stand for
      } else {
        parent.undoNested(depth);
      }
    }
  }

  private void handUp(Transaction child) {
    child.requireDepth(0);
    // A message and the right to use it must not end up in different commits.
    boolean all =
        child.checksAllAccesses() && child.writtenCells().stream().anyMatch(Subtask::isParents);
    boolean any = false;
    for (Claim claim = child.openCaptures().newest(); claim != null; claim = claim.older) {
      if (claim.queue != null && (isParents(claim.cell) || (all && claim.cell.hasHistory()))) {
        any = true;
        parent.capture(claim.cell, claim.mode); // at once, since this thread has it
      }
    }
    if (all) {
      parent.checkAllAccesses();
    }
    if (any && child.recording != null) {
      parent.expectNotes();
      child.expectNotes();
    }
    if (any) {
      for (Write write : child.writes.drain()) {
        boolean isParents = Captures.isLent(write.cell);
        Stored.Change change = isParents ? Stored.changeIn(write) : null;
        if (change != null) {
          StoredAccess.beforeChange(parent, change.object());
        }
        (isParents ? parent : child).writes.merge(write);
      }
    }
  }

  /** Has the parent of a running subtask keep a cell that the subtask has captured as strongly. */
  public static void keepForParent(Transaction child, Cell cell, CaptureMode mode) {
    requireNonNull(child.parent()).capture(cell, mode);
  }

  /** A collection counts as one object, since its parts change together. */
  private static boolean isParents(Cell cell) {
    return Captures.isLent(cell) || Captures.isLent(cell.root());
  }

  /** The logs of the parent, and of those that it is a subtask of. */
  private final class Ancestors implements Transaction.Overlay {
    @Override
    public Transaction nearest() {
      return parent;
    }

    @Override
    public void applyTo(Cell cell, int slot, Value value) {
      Transaction.Overlay older = parent.overlay();
      if (older != null) {
        older.applyTo(cell, slot, value);
      }
      Write write = slot == -1 ? parent.writes.find(cell) : parent.writes.findSlot(cell, slot);
      if (write != null) {
        beforeWrite(cell);
        value.apply(write);
      }
    }

    /** Changes to state that lies outside are in no log, so they can pass neither down nor up. */
    @Override
    public void beforeWrite(Cell cell) {
      if (!cell.hasHistory() && Captures.isLent(cell)) {
        throw new IllegalStateException(
            "A subtask cannot share "
                + Names.describe(cell)
                + " with its parent if either changes it; use the file in only one of them");
      }
    }
  }
}
