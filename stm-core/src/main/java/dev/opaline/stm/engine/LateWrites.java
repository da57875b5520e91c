package dev.opaline.stm.engine;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A part of an object whose changes commute, so that an attempt can put them off until it commits,
 * or looks at what they change. Blocks that only change it then never conflict over it.
 *
 * <ul>
 *   <li>An optimistic commit reads cells in order to make the changes, but its block has not seen
 *       them. So after a conflict on those reads it just makes the changes again.
 *   <li>One that captures first takes all the <em>gates</em> of the changes, and never waits for
 *       one while it has another. So it closes no cycle with a block that has looked.
 * </ul>
 *
 * @param <C> one change
 */
public abstract class LateWrites<C> {
  /** How often a commit makes them optimistically, before it captures. */
  private static final int TRIES = 16;

  /** A look makes all changes once there are more, so that picking them out takes linear time. */
  private static final int FEW = 64;

  private final Cell root;

  private record Link<C>(C change, @Nullable Link<C> older) {}

  /**
   * Holds the changes to one structure, newest first. As a cell of that object, it is undone with a
   * nested block, and passes between a subtask and its parents with the changes' other writes.
   */
  private static final class Due<C> extends RefCell {
    private final LateWrites<C> structure;
    private final @Nullable Due<?> next;

    Due(LateWrites<C> structure, @Nullable Due<?> next) {
      super(null);
      this.structure = structure;
      this.next = next;
      word = Descriptor.PRIVATE;
    }

    @Override
    Cell root() {
      return structure.root;
    }

    @SuppressWarnings("unchecked") // only set writes the cell
    @Nullable Link<C> get(Transaction tx) {
      return (Link<C>) (tx.overlay() == null ? tx.readPrivate(this) : tx.read(this));
    }

    void set(Transaction tx, @Nullable Link<C> newest) {
      if (tx.overlay() == null) {
        tx.writePrivate(this, newest);
      } else {
        tx.write(this, newest);
      }
    }

    /** Oldest first. */
    List<C> changes(Transaction tx) {
      List<C> all = new ArrayList<>(2);
      for (Link<C> link = get(tx); link != null; link = link.older) {
        all.add(link.change);
      }
      Collections.reverse(all);
      return all;
    }

    void addGates(Transaction tx, List<Cell> gates) {
      changes(tx).forEach(change -> gates.add(structure.gateOf(tx, change)));
    }

    /** For a commit, after which the attempt does nothing more. */
    void makeAll(Transaction tx) {
      for (C change : changes(tx)) {
        structure.make(tx, change);
      }
    }

    /** The block goes on. It may be read-only by now, and may catch a failure. */
    void makeSome(Transaction tx, Predicate<C> wanted) {
      List<C> all = changes(tx);
      if (all.isEmpty()) {
        return;
      }
      int depth = tx.openNested();
      try {
        tx.writeOwn(() -> divide(tx, all, wanted));
        tx.keepNested(depth);
      } catch (Throwable t) {
        tx.undoNested(depth);
        throw t;
      }
    }

    private void divide(Transaction tx, List<C> all, Predicate<C> wanted) {
      Link<C> left = null;
      for (C change : all) {
        if (all.size() > FEW || wanted.test(change)) {
          structure.make(tx, change);
        } else {
          left = new Link<>(change, left);
        }
      }
      set(tx, left);
    }
  }

  /** Those of an outermost attempt and its subtasks. */
  private static final class AllDue extends Descriptor.Resource {
    private @Nullable Due<?> first;

    @Override
    void release() {}
  }

  /** For a part of the object with this root. */
  protected LateWrites(Cell root) {
    this.root = root;
  }

  /** The cell whose exclusive capture keeps other capturing blocks out of this change's way. */
  protected abstract Cell gateOf(Transaction tx, C change);

  /** It may be called again for the same change, after that was undone. */
  protected abstract void make(Transaction tx, C change);

  /** The attempt must also write something that is not put off. */
  public final void putOff(Transaction tx, C change) {
    Due<C> due = findIn(tx);
    if (due == null) {
      Transaction outermost = outermost(tx);
      AllDue all = outermost.resource(AllDue.class);
      all = all != null ? all : outermost.releaseAtEnd(new AllDue());
      due = new Due<>(this, all.first);
      all.first = due;
    }
    for (Transaction each = tx; each != null; each = each.parent()) {
      each.expectLateWrites();
    }
    due.set(tx, new Link<>(change, due.get(tx)));
  }

  /** Comes before the attempt looks at the structure, and makes the changes that it could see. */
  public final void catchUp(Transaction tx, Predicate<C> couldSee) {
    Due<C> due = findIn(tx);
    if (due != null) {
      due.makeSome(tx, couldSee);
    }
  }

  @SuppressWarnings("unchecked") // it is this structure's
  private @Nullable Due<C> findIn(Transaction tx) {
    Due<?> due = firstIn(tx);
    while (due != null && due.structure != this) {
      due = due.next;
    }
    return (Due<C>) due;
  }

  private static @Nullable Due<?> firstIn(Transaction tx) {
    Transaction outermost = outermost(tx);
    AllDue all = outermost.hasLateWrites() ? outermost.resource(AllDue.class) : null;
    return all == null ? null : all.first;
  }

  private static Transaction outermost(Transaction tx) {
    Transaction parent = tx.parent();
    return parent == null ? tx : outermost(parent);
  }

  /** Comes before the attempt gives away its right to write the object with this root. */
  static void makeAllOf(Transaction tx, Cell root) {
    for (Due<?> due = firstIn(tx); due != null; due = due.next) {
      if (due.root() == root) {
        due.makeSome(tx, any -> true);
      }
    }
  }

  /**
   * For an attempt that captures, and is about to commit. A subtask leaves the changes of its
   * parents' objects to them. It returns false in place of throwing a signal.
   */
  static boolean tryMakeAll(Transaction tx) {
    if (!tx.hasLateWrites()) {
      return true;
    }
    List<Due<?>> own = new ArrayList<>();
    for (Due<?> due = firstIn(tx); due != null; due = due.next) {
      if (tx.overlay() == null || !Captures.isLent(due.root())) {
        own.add(due);
      }
    }
    try {
      takeGates(tx, own);
      own.forEach(due -> due.makeSome(tx, any -> true));
      return true;
    } catch (Signal signal) {
      return false;
    }
  }

  private static void takeGates(Transaction tx, List<Due<?>> dues) {
    Captures captures = tx.openCaptures();
    for (Cell awaited = null; ; ) {
      List<Cell> gates = new ArrayList<>();
      dues.forEach(due -> due.addGates(tx, gates));
      Claim before = captures.newest();
      if (awaited != null) {
        tx.capture(awaited, CaptureMode.WRITE);
      }
      awaited =
          gates.stream()
              .filter(gate -> !captures.tryCapture(gate, CaptureMode.WRITE))
              .findFirst()
              .orElse(null);
      if (awaited == null) {
        return;
      }
      for (Claim claim = captures.newest(); claim != null && claim != before; claim = claim.older) {
        Captures.release(claim);
      }
    }
  }

  /** Like {@link Descriptor#commit}. */
  static boolean commit(Transaction tx) {
    for (int tries = 0; tries < TRIES && isOptimistic(tx); tries++) {
      tx.pinAbsences();
      int ownReads = tx.reads.size();
      int compactions = tx.reads.compactions();
      if (tryCommit(tx)) {
        return true;
      }
      if (!isOptimistic(tx)
          || compactions != tx.reads.compactions()
          || !tx.answer(Signal.CONFLICT)) {
        return false;
      }
      tx.forgetReadsFrom(ownReads);
      if (!tx.succeeded(tx.validate())) {
        return false;
      }
      Backoff.afterFailure(tries + 1);
    }
    return tx.succeeded(tx.captureAll()) && tryMakeAll(tx) && tx.commitLogs();
  }

  private static boolean isOptimistic(Transaction tx) {
    return tx.captures() == null && tx.snapshot() == null;
  }

  /** The changes are made in a nested block, which is left open if the attempt commits. */
  private static boolean tryCommit(Transaction tx) {
    int depth = tx.openNested();
    try {
      for (Due<?> due = firstIn(tx); due != null; due = due.next) {
        due.makeAll(tx);
      }
      if (tx.commitLogs()) {
        return true;
      }
    } catch (Signal signal) {
      // The attempt has noted it.
    } catch (Throwable t) {
      tx.undoNested(depth);
      throw t;
    }
    tx.undoNested(depth);
    return false;
  }
}
