package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * The state of all cells as of one version. Cells keep no history: a commit that overwrites a value
 * which an open snapshot could still need hands it to that snapshot first.
 *
 * <p>A snapshot registers and then ticks the clock; a commit reads the clock and then looks for
 * snapshots. So every commit that is too new for a snapshot finds it.
 */
final class Snapshot {
  private static final VarHandle VERSION =
      Handles.field(MethodHandles.lookup(), "version", long.class);
  private static final VarHandle SAVED =
      Handles.field(MethodHandles.lookup(), "saved", OldValues.class);

  private static final long UNSET = 0;
  private static final Snapshot[] NONE = {};
  private static final VarHandle OPEN =
      Handles.staticField(MethodHandles.lookup(), "open", Snapshot[].class);

  private static volatile Snapshot[] open = NONE;

  private volatile long version = UNSET;
  private volatile boolean closed;

  /** Whether it may show the middle of a hold, which only a {@code snapshot} block may see. */
  volatile boolean straddlesHold;

  /** Why a commit could not save an old value, if one could not. */
  private volatile @Nullable OutOfMemoryError loss;

  /** Made by the first commit that has something to save. */
  private volatile @Nullable OldValues saved;

  private OldValues.@Nullable Index index;

  /** Registers this snapshot, and returns its version. */
  long open() {
    update(this);
    return version();
  }

  void close() {
    closed = true;
    try {
      update(null);
    } catch (OutOfMemoryError e) {
      // Commits ignore a closed snapshot, and the next update drops it.
      saved = null;
      index = null;
    }
  }

  /** Replaces the list of open snapshots by one without the closed ones. */
  private static void update(@Nullable Snapshot added) {
    Snapshot[] old;
    Snapshot[] fresh;
    do {
      old = open;
      fresh = new Snapshot[old.length + 1];
      int size = 0;
      for (Snapshot snapshot : old) {
        if (!snapshot.closed) {
          fresh[size++] = snapshot;
        }
      }
      if (added != null) {
        fresh[size++] = added;
      }
      fresh = size == 0 ? NONE : size == fresh.length ? fresh : Arrays.copyOf(fresh, size);
    } while (!OPEN.compareAndSet(old, fresh));
  }

  /** Any tick after registration will do, so a commit that comes early picks one itself. */
  private long version() {
    if (version == UNSET) {
      VERSION.compareAndSet(this, UNSET, Clock.tick());
    }
    return version;
  }

  /** Whether the cell stands for something whose earlier state cannot be shown. */
  static boolean hasNoPast(@Nullable Cell cell) {
    return cell instanceof Gate || cell instanceof Stamp;
  }

  static void noteEndOfHold() {
    for (Snapshot snapshot : open) {
      snapshot.straddlesHold = true;
    }
  }

  static boolean anyOpen() {
    return open != NONE;
  }

  /** Called by a commit that has locked these entries' cells and is about to overwrite them. */
  static void saveOldValues(Write[] entries, int size, long writeVersion) {
    for (Snapshot snapshot : open) {
      if (!snapshot.closed && snapshot.version() < writeVersion) {
        try {
          snapshot.save(entries, size);
        } catch (OutOfMemoryError e) {
          snapshot.loss = e; // the commit may have applied its changes, and then must not fail
        }
      }
    }
  }

  private void save(Write[] entries, int size) {
    if (saved == null) {
      SAVED.compareAndSet(this, (OldValues) null, new OldValues());
    }
    OldValues values = saved;
    if (values != null) {
      values.save(entries, size, version);
    }
  }

  /** Copies what a cell held before its version passed this snapshot's. */
  void loadOldValue(Cell cell, Located into) {
    if (cell instanceof ObjectCell) {
      loadOldSlot(cell, into);
      return;
    }
    if (index == null && saved != null) {
      index = saved.new Index();
    }
    if (index == null || !index.find(cell, into)) {
      throw loss != null
          ? loss
          : new AssertionError("A commit overwrote a value that an open snapshot needs");
    }
  }

  /** As with a slot, the current one is loaded first. */
  @Nullable Permit oldPermit(Cell cell) {
    Permit current = Permit.of(cell);
    OldValues values = saved;
    Permit old = values == null ? null : values.permits.get(cell);
    return old == null ? current : old == Permit.FREE ? null : old;
  }

  /** The slot is loaded first: if a commit has changed it by then, it has saved it before. */
  private void loadOldSlot(Cell cell, Located into) {
    into.loadFrom(cell);
    OldValues values = saved;
    Value old = values == null ? null : values.ofSlot(cell, into.index);
    if (old != null) {
      into.bits = old.bits;
      into.ref = old.ref;
    } else if (loss != null) {
      throw loss;
    }
  }
}
