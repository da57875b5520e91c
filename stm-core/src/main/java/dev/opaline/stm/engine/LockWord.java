package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * The versioned lock of a cell.
 *
 * <pre>
 *   bit 63      always 0
 *   bit 62      LOCKED   a commit is writing the cell, or finding out whether it may
 *   bit 61      GUARDED  the thread that has captured the cell keeps readers out too
 *   bit 60      OWNED    the cell has a {@link Permit}
 *   bits 59..0  the version of the last commit; it stays in place while the word is locked
 * </pre>
 *
 * <p>The flags lie above the version, so the one comparison {@code word <= readVersion} says
 * "unlocked, unguarded, unowned and old enough".
 */
final class LockWord {
  static final long LOCKED = 1L << 62;
  static final long GUARDED = 1L << 61;
  static final long OWNED = 1L << 60;
  static final long VERSION = OWNED - 1;

  /** The flags that outlast a commit. */
  static final long LASTING = GUARDED | OWNED;

  private static final VarHandle WORD =
      Handles.field(MethodHandles.lookup(), Cell.class, "word", long.class);

  private LockWord() {}

  static long version(long word) {
    return word & VERSION;
  }

  static boolean isLocked(long word) {
    return word >= LOCKED;
  }

  static boolean isGuarded(long word) {
    return (word & GUARDED) != 0;
  }

  static boolean isOwned(long word) {
    return (word & OWNED) != 0;
  }

  static boolean tryLock(Cell cell) {
    long word = cell.word;
    return !isLocked(word) && WORD.compareAndSet(cell, word, word | LOCKED);
  }

  /** Release: the new value is in place before the word says so. */
  static void unlock(Cell cell, long version) {
    WORD.setRelease(cell, ((long) WORD.get(cell) & LASTING) | version);
  }

  /** Returns the word once it is unlocked. */
  static long awaitUnlocked(Cell cell) {
    long word = cell.word;
    for (int round = 0; isLocked(word); round++) {
      Backoff.whileLocked(round);
      word = cell.word;
    }
    return word;
  }

  /** Only for the thread that has captured the cell exclusively. */
  static void setGuarded(Cell cell, boolean guarded) {
    long word;
    do {
      word = awaitUnlocked(cell);
    } while (!WORD.compareAndSet(cell, word, guarded ? word | GUARDED : word & ~GUARDED));
  }
}
