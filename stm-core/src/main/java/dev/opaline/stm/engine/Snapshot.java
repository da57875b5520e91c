package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import java.util.IdentityHashMap;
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
  private static final VarHandle INBOX = Handles.field(MethodHandles.lookup(), "inbox", Old.class);

  private static final long UNSET = 0;
  private static final Snapshot[] NONE = {};
  private static final VarHandle OPEN =
      Handles.staticField(MethodHandles.lookup(), "open", Snapshot[].class);

  private static volatile Snapshot[] open = NONE;

  /** An overwritten value. */
  private static final class Old extends Value {
    final Cell cell;
    @Nullable Old next;

    Old(Cell cell) {
      this.cell = cell;
      loadFrom(cell);
    }
  }

  private volatile long version = UNSET;
  private volatile boolean closed;

  /** Why a commit could not save an old value, if one could not. */
  private volatile @Nullable OutOfMemoryError loss;

  /** A stack that commits push on. The reader sorts it into {@link #saved} only when it must. */
  private volatile @Nullable Old inbox;

  private @Nullable IdentityHashMap<Cell, Old> saved;

  /** This part of the inbox, from here to its bottom, is already in {@link #saved}. */
  private @Nullable Old sorted;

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
      inbox = null;
      saved = null;
      sorted = null;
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
    long version = this.version;
    Old top = null;
    Old bottom = null;
    for (int i = 0; i < size; i++) {
      Cell cell = entries[i].cell;
      if (LockWord.version(cell.word) <= version) {
        Old old = new Old(cell);
        old.next = top;
        top = old;
        bottom = bottom == null ? old : bottom;
      }
    }
    if (bottom != null) {
      do {
        bottom.next = inbox;
      } while (!INBOX.compareAndSet(this, bottom.next, top));
    }
  }

  /** What a cell held before its version passed this snapshot's. */
  Value oldValueOf(Cell cell) {
    if (saved == null) {
      saved = new IdentityHashMap<>();
    }
    Old found = saved.get(cell);
    if (found == null) {
      Old newest = inbox;
      for (Old old = newest; old != null && old != sorted; old = old.next) {
        saved.put(old.cell, old);
      }
      sorted = newest;
      found = saved.get(cell);
    }
    if (found == null) {
      throw loss != null
          ? loss
          : new AssertionError("A commit overwrote a value that an open snapshot needs");
    }
    return found;
  }
}
