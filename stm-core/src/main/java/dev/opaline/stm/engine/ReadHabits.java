package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.CaptureMode.PEEK;
import static dev.opaline.stm.engine.CaptureMode.READ;
import static dev.opaline.stm.engine.CaptureMode.WRITE;
import static java.util.Objects.requireNonNull;

import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * What the blocks of one method, which run once, do with a cell after they have read it. Two that
 * share a cell and then both <em>upgrade</em> to writing it are in a deadlock. So a block captures
 * a cell that it reads:
 *
 * <ul>
 *   <li>shared, if the method has not lately upgraded this cell, or any;
 *   <li>exclusively, if it has lately upgraded this cell;
 *   <li>and while neither is known, shared, but only after a reader of the same kind has finished.
 *       That wait never fails: the reader goes ahead after a short time, or in a cycle of waits.
 * </ul>
 *
 * <p>All of this only picks among captures that are each correct, so races do no harm.
 */
public final class ReadHabits {
  /** After so many reads without an upgrade, none is expected. */
  private static final int READS_AT_FIRST = 8;

  /** The same, once there has been an upgrade. */
  private static final int READS_AFTER_UPGRADE = 256;

  /** How long a first reader is waited for. A method's first call may load many classes. */
  private static final long GRACE_NANOS = TimeUnit.SECONDS.toNanos(2);

  private static final int MOST_CELLS = 4096;

  private static final class Habit {
    private volatile int readsToGo = READS_AT_FIRST;
    private volatile boolean hasUpgraded;

    boolean onlyReads() {
      return readsToGo <= 0;
    }

    void noteRead() {
      int left = readsToGo;
      if (left > 0) {
        readsToGo = left - 1;
      }
    }

    void noteUpgrade() {
      hasUpgraded = true;
      readsToGo = READS_AFTER_UPGRADE;
    }
  }

  /** Here a whole block counts as one read. */
  private final Habit ofMethod = new Habit();

  /** Only for cells at which two of the blocks have met. */
  private final Map<Object, Habit> ofCells = Collections.synchronizedMap(new WeakHashMap<>());

  private volatile boolean knowsCells;

  /** For an attempt that has just begun, runs once and may write. */
  public void applyTo(Transaction tx) {
    tx.planBy(new Attempt(tx));
  }

  /** Follows the commit of such an attempt. */
  public void noteCommit() {
    ofMethod.noteRead();
  }

  /** The stripes of a sum are read together, and written one at a time. */
  private static Object keyOf(Cell cell) {
    return cell instanceof CellGroup.Count stripe && stripe.sharesAdds() ? stripe.group : cell;
  }

  private @Nullable Habit find(Object key) {
    return knowsCells ? ofCells.get(key) : null;
  }

  private Habit findOrAdd(Object key) {
    knowsCells = true;
    if (ofCells.size() >= MOST_CELLS) {
      ofCells.clear();
    }
    return ofCells.computeIfAbsent(key, unknown -> new Habit());
  }

  private final class Attempt implements Transaction.Planner {
    private final Transaction tx;
    private @Nullable Object lastRead;

    Attempt(Transaction tx) {
      this.tx = tx;
    }

    @Override
    public void beforeCapture(Cell cell, CaptureMode mode) {
      CellQueue queue = CellQueue.ifAny(cell);
      if (mode != READ) {
        Claim first = queue == null ? null : queue.claimOf(tx.openCaptures(), PEEK);
        if (first != null && (first.mode == READ || first.mayBeUpgraded)) {
          noteUpgrade(keyOf(cell));
        }
      } else if (!ofMethod.onlyReads() && (queue == null || !queue.isHeldHere())) {
        beforeFirstRead(cell);
      }
    }

    private void noteUpgrade(Object key) {
      ofMethod.noteUpgrade();
      Habit habit = find(key);
      if (habit != null) {
        habit.noteUpgrade();
      }
    }

    @SuppressWarnings("ReferenceEquality") // the very sum
    private void beforeFirstRead(Cell cell) {
      Object key = keyOf(cell);
      if (key == lastRead) {
        return; // its first stripe has settled it
      }
      lastRead = key;
      Habit habit = find(key);
      while (habit == null || !habit.onlyReads()) {
        Claim ahead = captureUnlessBehind(cell, habit != null && habit.hasUpgraded ? WRITE : READ);
        if (ahead == null) {
          if (habit != null) {
            habit.noteRead();
          }
          return;
        }
        habit = findOrAdd(key);
        if (!habit.hasUpgraded && !awaitEndOf(ahead)) {
          if (!habit.hasUpgraded && ahead.awaitedUntil - System.nanoTime() <= 0) {
            habit.readsToGo = 0; // or each of the next blocks would wait as long
          }
          return;
        }
      }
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

    /** Waits until some capture of the claim's cell is released. False if it has given up. */
    private boolean awaitEndOf(Claim ahead) {
      CellQueue queue = CellQueue.ifAny(ahead.cell);
      if (queue == null) {
        return true;
      }
      long now = System.nanoTime();
      WaitLimit ofCall = tx.limits().ofWait();
      WaitLimit limit =
          ofCall
              .atMost(now, ahead.awaitedUntil - now)
              .atMost(now, ofCall.timed() ? (ofCall.deadline() - now) / 2 : GRACE_NANOS);
      Request request =
          new Request(WRITE) {
            @Override
            boolean isOptional() {
              return true;
            }
          };
      try {
        return !queue.wakeOnRelease(request)
            || ahead.queue == null
            || WaitGraph.await(queue, request, tx.openCaptures(), limit, Patience.ENDLESS) == null
            || ahead.queue == null;
      } finally {
        queue.forget(request);
      }
    }
  }
}
