package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Collections;
import java.util.NavigableMap;
import org.jspecify.annotations.Nullable;

/**
 * The state of all cells as of one version. Cells keep no history: a commit that overwrites a value
 * which an open snapshot could still need hands it to that snapshot first.
 *
 * <p>A snapshot registers and then ticks the clock; a commit reads the clock and then looks for
 * snapshots. So every commit that is too new for a snapshot finds it.
 */
final class Snapshot extends OpenSnapshot {
  private static final VarHandle VERSION =
      Handles.field(MethodHandles.lookup(), "version", long.class);
  private static final VarHandle SAVED =
      Handles.field(MethodHandles.lookup(), "saved", OldValues.class);
  private static final long UNSET = 0;

  private volatile long version = UNSET;

  /** Why a commit could not save an old value, if one could not. */
  private volatile @Nullable Error loss;

  /** Made by the first commit that has something to save. */
  private volatile @Nullable OldValues saved;

  private OldValues.@Nullable Index index;
  private @Nullable SavedPairs pairs;

  /** Any tick after registration will do, so a commit that comes early picks one itself. */
  @Override
  long version() {
    if (version == UNSET) {
      VERSION.compareAndSet(this, UNSET, Clock.tick());
    }
    return version;
  }

  void release() {
    close();
    saved = null;
    index = null;
    pairs = null;
  }

  @Override
  void beforeOverwrite(Write[] entries, int size, long writeVersion) {
    if (version() >= writeVersion || loss != null) {
      return; // after a loss, a slot's next value would be taken for the one that was lost
    }
    try {
      if (saved == null) {
        SAVED.compareAndSet(this, (OldValues) null, new OldValues());
        Clock.advanceTo(version + 1); // so the cells that later attempts make are too new to save
      }
      OldValues values = saved;
      if (values != null) {
        values.save(entries, size, version);
      }
    } catch (OutOfMemoryError e) {
      loss = e; // the commit may have applied its changes, and then must not fail
    }
  }

  /** Copies what a cell or slot held before the cell's version passed this snapshot's. */
  void loadOld(Cell cell, @Nullable Slots slots, @Nullable Object target, int slot, Value into) {
    if (slots != null) {
      into.load(cell, slots, target, slot); // first: if a commit has changed it, it had saved it
    }
    OldValues values = saved;
    index = index == null && values != null ? values.new Index() : index;
    if (index != null && (slots == null ? index.find(cell, into) : index.find(cell, slot, into))) {
      return;
    }
    if (loss != null) {
      throw loss;
    } else if (cell instanceof PairCell) {
      into.ref = null; // it was vacant, or not yet made
    } else if (slots == null) {
      throw new AssertionError("A commit overwrote a value that an open snapshot needs");
    }
  }

  /** The owner's cells that had a state at this version, and have been overwritten since. */
  NavigableMap<Long, PairCell> savedOf(Object owner) {
    OldValues values = saved;
    pairs = pairs == null && values != null ? new SavedPairs(values) : pairs;
    NavigableMap<Long, PairCell> found =
        pairs == null ? Collections.emptyNavigableMap() : pairs.of(owner);
    if (loss != null) {
      throw loss;
    }
    return found;
  }
}
