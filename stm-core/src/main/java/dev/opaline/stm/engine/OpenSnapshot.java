package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** What a commit knows of a snapshot: it must be shown the old values, until it is closed. */
abstract class OpenSnapshot {
  private static final OpenSnapshot[] NONE = {};
  private static final VarHandle ALL =
      Handles.staticField(MethodHandles.lookup(), "all", OpenSnapshot[].class);

  private static volatile OpenSnapshot[] all = NONE;

  private volatile boolean closed;

  /** Whether it may show a state that a guard was keeping from readers. */
  private volatile boolean straddlesGuard;

  /** The version whose state it shows. */
  abstract long version();

  /** Is shown a commit's locked cells before they are overwritten. Must not block. */
  abstract void beforeOverwrite(Write[] entries, int size, long version);

  final void open() {
    update(this);
  }

  final void close() {
    closed = true;
    try {
      update(null);
    } catch (OutOfMemoryError e) {
      // Commits pass over a closed snapshot, and the next update drops it.
    }
  }

  final boolean straddlesGuard() {
    return straddlesGuard;
  }

  static boolean isAnyOpen() {
    return all != NONE;
  }

  static void showAll(Write[] entries, int size, long version) {
    for (OpenSnapshot snapshot : all) {
      if (!snapshot.closed) {
        snapshot.beforeOverwrite(entries, size, version);
      }
    }
  }

  /** Called before a guard is lifted that was set when the clock showed {@code guardedAt}. */
  static void noteEndOfGuard(long guardedAt) {
    for (OpenSnapshot snapshot : all) {
      if (snapshot.version() > guardedAt) {
        snapshot.straddlesGuard = true;
      }
    }
  }

  /** Replaces the list by one without the closed snapshots. */
  private static void update(@Nullable OpenSnapshot added) {
    OpenSnapshot[] old;
    OpenSnapshot[] fresh;
    do {
      old = all;
      fresh = new OpenSnapshot[old.length + 1];
      int size = 0;
      for (OpenSnapshot snapshot : old) {
        if (!snapshot.closed) {
          fresh[size++] = snapshot;
        }
      }
      if (added != null) {
        fresh[size++] = added;
      }
      fresh = size == 0 ? NONE : size == fresh.length ? fresh : Arrays.copyOf(fresh, size);
    } while (!ALL.compareAndSet(old, fresh));
  }
}
