package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.KeyCell;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The keys that a {@link HashTable} does not have: the gaps that stand for them, and the dropping
 * of cells that were left vacant by a removal, or by an addition that did not commit.
 */
final class Vacancies {
  private static final int GAPS = 128;

  private final CellGroup group;
  private final HashIndex index;

  /** Made when first read, so a table whose blocks never miss a key has none to add to. */
  private volatile @Nullable AtomicReferenceArray<@Nullable LongCell> gaps;

  /** No cell with a later version has been unlinked. */
  private final AtomicLong unlinkedAt = new AtomicLong();

  /** Vacant cells that someone still needed; null if none. Changed under this object's monitor. */
  private volatile @Nullable Set<KeyCell> postponed;

  /** How many cells have been tidied since those were last tried. */
  private int sinceSweep;

  /** Whether they will be tried again when a snapshot ends. */
  private boolean awaitsSnapshot;

  Vacancies(CellGroup group, HashIndex index) {
    this.group = group;
    this.index = index;
  }

  /** The cell that stands for the absence of all keys with a like hash. */
  LongCell gap(int hash) {
    LongCell gap = gapIfAny(hash);
    return gap != null ? gap : makeGap(hash & (GAPS - 1));
  }

  /** Asked after a key's cell is linked: whoever makes the gap later will find that cell. */
  @Nullable LongCell gapIfAny(int hash) {
    AtomicReferenceArray<@Nullable LongCell> all = gaps;
    return all == null ? null : all.get(hash & (GAPS - 1));
  }

  /** Makes an attempt that runs once keep every addition out. It may call again and again. */
  void readAllGaps(Transaction tx) {
    Waits.RUNNER.attachment(
        tx,
        this,
        () -> {
          IntStream.range(0, GAPS).forEach(place -> tx.read(gap(place)));
          return this;
        });
  }

  private synchronized LongCell makeGap(int place) {
    AtomicReferenceArray<@Nullable LongCell> all =
        gaps != null ? gaps : new AtomicReferenceArray<@Nullable LongCell>(GAPS);
    gaps = all;
    LongCell known = all.get(place);
    LongCell gap = known != null ? known : new CellGroup.Count(group, 0, true);
    all.set(place, gap);
    return gap;
  }

  /** Follows finding a key absent: makes sure that it is so at the attempt's read version too. */
  void catchUp(Transaction tx) {
    tx.catchUpWith(unlinkedAt.get(), requireNonNull(group.root()));
  }

  void tidyAfter(Transaction tx, KeyCell cell) {
    tx.afterEnd(
        new Transaction.Cleanup() {
          @Override
          protected void run() {
            tidy(cell);
          }
        });
  }

  /** Drops the cell if it is vacant, now or later. */
  void tidy(KeyCell cell) {
    try {
      if (!tryDrop(cell)) {
        postpone(cell);
      }
      if (postponed != null) {
        sweep(false);
      }
    } catch (VirtualMachineError e) {
      // The caller has committed. A vacant cell does no harm, and the key's next use finds it.
    }
  }

  /** Returns false if the cell is vacant, but still needed. */
  private boolean tryDrop(KeyCell cell) {
    Object value = LoneRead.peek(cell);
    if (value == KeyCell.RETIRED || (value == null && cell.tryRetire())) {
      unlink(cell);
      return true;
    }
    if (value != null) {
      index.tighten(cell);
    }
    return value != null;
  }

  /** For a retired cell; any thread that meets one may do it. */
  void unlink(KeyCell cell) {
    long version = cell.version();
    if (unlinkedAt.get() < version) {
      unlinkedAt.accumulateAndGet(version, Math::max);
    }
    index.unlink(cell);
  }

  private void postpone(KeyCell cell) {
    index.loosen(cell);
    // The snapshot that was in the way may have ended just now.
    if (!list(cell) && tryDrop(cell)) {
      unlist(cell);
    }
  }

  /** Returns whether the end of a snapshot will have the cell tried again. */
  private synchronized boolean list(KeyCell cell) {
    Set<KeyCell> cells = postponed != null ? postponed : new HashSet<>();
    cells.add(cell);
    postponed = cells;
    awaitsSnapshot =
        awaitsSnapshot
            || Transaction.afterOldestSnapshot(
                new Transaction.Cleanup() {
                  @Override
                  protected void run() {
                    sweep(true);
                  }
                });
    return awaitsSnapshot;
  }

  private synchronized void unlist(KeyCell cell) {
    Set<KeyCell> cells = postponed;
    if (cells != null) {
      cells.remove(cell);
    }
  }

  private void sweep(boolean snapshotEnded) {
    for (KeyCell cell : takeIfDue(snapshotEnded)) {
      if (!tryDrop(cell)) {
        postpone(cell);
      }
    }
  }

  /** The more cells there are, the less often they are tried, so the time stays linear. */
  private synchronized Set<KeyCell> takeIfDue(boolean snapshotEnded) {
    awaitsSnapshot &= !snapshotEnded;
    Set<KeyCell> cells = postponed;
    if (cells == null || (!snapshotEnded && ++sinceSweep < cells.size() / 4)) {
      return Set.of();
    }
    sinceSweep = 0;
    postponed = null;
    return cells;
  }
}
