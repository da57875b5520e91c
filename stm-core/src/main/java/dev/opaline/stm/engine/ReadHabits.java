package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.CaptureMode.PEEK;
import static dev.opaline.stm.engine.CaptureMode.READ;
import static dev.opaline.stm.engine.CaptureMode.WRITE;
import static java.util.Objects.requireNonNull;

import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * What the blocks of one method, which run once, do with a cell that they have captured shared. Two
 * that share a cell and then both <em>upgrade</em>, by writing what they have read or by reading a
 * sum that they have added to, are in a deadlock. So where the {@link UpgradeHabit}s of both the
 * method and the cell say so, the blocks take turns:
 *
 * <ul>
 *   <li>If the upgrade is all but certain, the cell is captured exclusively at once.
 *   <li>Otherwise it is shared, but only in the block's turn, and after another method's block that
 *       may upgrade has finished. Those waits never fail: the block goes ahead after some time, or
 *       in a cycle of waits.
 * </ul>
 */
public final class ReadHabits {
  /** How long the block ahead is waited for. A method's first call may load many classes. */
  private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(2);

  private static final int MOST_CELLS = 4096;

  /** Here a whole block counts as one use. */
  private final UpgradeHabit ofMethod = new UpgradeHabit();

  /** Only for cells at which two of the blocks have met. */
  private final Map<Cell, UpgradeHabit> ofCells = Collections.synchronizedMap(new WeakHashMap<>());

  private volatile boolean knowsCells;

  /**
   * For an attempt that has just begun, runs once and may write.
   *
   * @return what to run when the attempt ends
   */
  public Runnable applyTo(Transaction tx) {
    Attempt attempt = new Attempt(tx);
    tx.planBy(attempt);
    return attempt::noteEnd;
  }

  private @Nullable UpgradeHabit find(Cell cell) {
    return knowsCells ? ofCells.get(cell) : null;
  }

  private UpgradeHabit findOrAdd(Cell cell) {
    knowsCells = true;
    if (ofCells.size() >= MOST_CELLS) {
      ofCells.clear();
    }
    return ofCells.computeIfAbsent(cell, unknown -> new UpgradeHabit());
  }

  private final class Attempt implements Transaction.Planner {
    private final Transaction tx;
    private final int knownDeadlocks = ofMethod.deadlocks();

    /** How it has first captured each sum, whose first stripe stands for all. */
    private final IdentityHashMap<Cell, CaptureMode> sums = new IdentityHashMap<>(2);

    /** The habits that it has gone by, and whether it has upgraded those cells. */
    private final IdentityHashMap<UpgradeHabit, Boolean> used = new IdentityHashMap<>(2);

    Attempt(Transaction tx) {
      this.tx = tx;
      used.put(ofMethod, false);
    }

    void noteEnd() {
      if (tx.signal() != null) {
        return; // it has not got as far as it would have
      }
      used.forEach(
          (habit, upgraded) -> {
            if (!upgraded) {
              habit.noteNoUpgrade();
            }
          });
    }

    @Override
    public void capture(Cell cell, CaptureMode mode) {
      Cell key = cell instanceof CellGroup.PaddedCount stripe ? stripe.firstOfSum() : cell;
      CaptureMode first = cell.sharesAdds() ? sums.putIfAbsent(key, mode) : firstModeOf(cell);
      if (first != null && first != mode && first != WRITE) {
        upgrade(key, cell, mode, true);
        return;
      }
      // Any change of a tree or a ring may reach its root, which those who wait have read.
      if (first == null && CellGroup.isChangeLock(cell) && firstModeOf(cell.root()) == READ) {
        upgrade(cell.root(), cell, mode, false);
        return;
      }
      if (first == null && mode != WRITE && ofMethod.takesTurns()) {
        awaitTurn(key, mode);
      }
      tx.captureUnplanned(cell, mode);
    }

    private @Nullable CaptureMode firstModeOf(Cell cell) {
      CellQueue queue = CellQueue.ifAny(cell);
      Claim first = queue == null ? null : queue.claimOf(tx.openCaptures(), PEEK);
      return first == null ? null : first.mayBeUpgraded ? READ : first.mode;
    }

    private void upgrade(Cell key, Cell cell, CaptureMode mode, boolean isOfKey) {
      try {
        tx.captureUnplanned(cell, mode);
      } catch (Signal signal) {
        if (signal.cycle != null && ofMethod.noteDeadlock(knownDeadlocks)) {
          UpgradeHabit habit = findOrAdd(key);
          habit.noteDeadlock(habit.deadlocks());
        }
        throw signal;
      }
      noteUpgrade(ofMethod, isOfKey);
      noteUpgrade(find(key), isOfKey);
    }

    private void noteUpgrade(@Nullable UpgradeHabit habit, boolean isOfKey) {
      if (habit != null && !Boolean.TRUE.equals(used.put(habit, true))) {
        habit.noteUpgrade();
        if (!isOfKey) {
          habit.doubt(); // an exclusive root would keep out those who read other parts
        }
      }
    }

    private void awaitTurn(Cell cell, CaptureMode mode) {
      CellQueue queue = CellQueue.ifAny(cell);
      if (queue != null && queue.isHeldHere()) {
        return;
      }
      UpgradeHabit habit = find(cell);
      if (habit == null && captureUnlessBehind(cell, mode) == null) {
        return;
      }
      habit = habit != null ? habit : findOrAdd(cell);
      used.putIfAbsent(habit, false);
      WaitLimit limit = limitFor(habit);
      Claim turn =
          takesTurns(habit) && !habit.isCertain()
              ? tx.openCaptures().captureIfPossible(habit.turn, limit)
              : null;
      while (takesTurns(habit)) {
        Claim ahead = captureUnlessBehind(cell, habit.isCertain() ? WRITE : mode);
        // The block ahead may upgrade during the wait, and so make it certain.
        if (ahead == null || !(awaitEndOf(ahead, limit) || habit.isCertain())) {
          return;
        }
      }
      if (turn != null) {
        Captures.release(turn);
      }
    }

    private boolean takesTurns(UpgradeHabit habit) {
      return habit.takesTurns() && ofMethod.takesTurns();
    }

    /** Half of what the block may wait, and less while no upgrade has been seen. */
    private WaitLimit limitFor(UpgradeHabit habit) {
      long now = System.nanoTime();
      WaitLimit ofCall = tx.limits().ofWait();
      WaitLimit half =
          ofCall.atMost(now, ofCall.timed() ? (ofCall.deadline() - now) / 2 : GRACE_NANOS);
      return habit.hasUpgraded() ? half : half.atMost(now, GRACE_NANOS);
    }

    /** Captures the cell, or else returns the claim of a reader that may be about to write it. */
    private @Nullable Claim captureUnlessBehind(Cell cell, CaptureMode mode) {
      tx.captureUnplanned(cell, mode);
      Claim own = requireNonNull(tx.openCaptures().newest());
      CellQueue queue = own.cell == cell ? own.queue : null;
      Claim ahead =
          queue == null ? null : queue.yieldOrExpectUpgrade(own, System.nanoTime(), GRACE_NANOS);
      if (queue != null && ahead != null) {
        queue.remove(own); // the block has not seen the value yet
      }
      return ahead;
    }

    /** False if it has given up. */
    private boolean awaitEndOf(Claim ahead, WaitLimit given) {
      WaitLimit limit = given.atMost(ahead.awaitedUntil, 0);
      return Captures.awaitEndOf(ahead, tx.openCaptures(), limit, true) == null;
    }
  }
}
