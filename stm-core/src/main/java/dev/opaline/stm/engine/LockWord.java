package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/**
 * The versioned lock of a cell.
 *
 * <pre>
 *   bit 63      always 0
 *   bit 62      LOCKED      a commit is writing the cell, or finding out whether it may
 *   bit 61      GUARDED     some thread keeps the others from reading the cell
 *   bit 60      RESTRICTED  not every thread may use the cell
 *   bit 59      STORED      the cell is a ref of a store, or the root of one of its collections
 *   bits 58..0  the version of the last commit; it stays in place while the word is locked
 * </pre>
 *
 * <p>The flags lie above the version, so the one comparison {@code word <= readVersion} says "no
 * flag, and old enough". Only the thread that has set the lock bit changes the rest of the word.
 */
final class LockWord {
  static final long LOCKED = 1L << 62;
  static final long GUARDED = 1L << 61;
  static final long RESTRICTED = 1L << 60;
  static final long STORED = 1L << 59;
  static final long VERSION = STORED - 1;

  /** The flags that outlast a commit. */
  static final long LASTING = GUARDED | RESTRICTED | STORED;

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

  /**
   * Whether the cell, which had this word, is part of a commit that applies its changes before it
   * stores its values. Its old value then counts as gone.
   */
  static boolean isBeingChanged(Cell cell, long word) {
    Cell.Metadata metadata = isGuarded(word) ? cell.metadata : null;
    return isGuarded(word)
        && ((metadata != null && metadata.isBeingChanged()) || version(cell.word) != version(word));
  }

  static boolean isRestricted(long word) {
    return (word & RESTRICTED) != 0;
  }

  static boolean isStored(long word) {
    return (word & STORED) != 0;
  }

  /** Whether a block's write to the cell must take the slow path. */
  static boolean checksWrites(long word) {
    return (word & (RESTRICTED | STORED)) != 0;
  }

  static boolean tryLock(Cell cell) {
    long word = cell.word;
    return !isLocked(word) && WORD.compareAndSet(cell, word, word | LOCKED);
  }

  /** Release: the new value is in place before the word says so. */
  static void unlock(Cell cell, long version) {
    WORD.setRelease(cell, ((long) WORD.get(cell) & LASTING) | version);
  }

  /** Unlocks a cell whose value has not changed, with or without the guard bit. */
  static void unlockGuarded(Cell cell, boolean guarded) {
    WORD.setRelease(cell, (cell.word & ~(LOCKED | GUARDED)) | (guarded ? GUARDED : 0));
  }

  /** Returns the word once it is unlocked. The caller must have no cell locked. */
  static long awaitUnlocked(Cell cell) {
    long word = cell.word;
    return isLocked(word) ? waitOutLock(cell) : word;
  }

  /**
   * An interrupted thread cannot park, and a virtual one would then keep its carrier from the very
   * thread that it waits for. So the interrupt flag stays clear until the wait is over.
   */
  private static long waitOutLock(Cell cell) {
    boolean interrupted = false;
    try {
      for (int round = 0; ; round++) {
        long word = cell.word;
        if (!isLocked(word)) {
          return word;
        }
        interrupted |= Backoff.whileLocked(round);
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
