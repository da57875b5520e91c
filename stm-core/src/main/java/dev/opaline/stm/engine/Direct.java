package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Single reads and writes outside a block, without a descriptor. They handle the common case only:
 * after a false result nothing has happened, and the caller runs a transaction instead.
 */
public final class Direct {
  private Direct() {}

  /**
   * Whether a {@code peek} that follows is a transaction of its own. The lock is waited out first
   * because this thread may already have seen another write of the commit that holds it. A commit
   * that locks the cell later does no harm: it stores nothing until it is sure to succeed.
   */
  public static boolean mayRead(Cell cell) {
    return cell.word < LockWord.GUARDED || !LockWord.isGuarded(LockWord.awaitUnlocked(cell));
  }

  /** The last value that was committed. */
  public static long peek(LongCell cell) {
    return cell.load();
  }

  /** The last value that was committed. */
  public static @Nullable Object peek(RefCell cell) {
    return cell.load();
  }

  public static boolean trySet(LongCell cell, long bits) {
    return tryWrite(cell, bits, false, null);
  }

  public static boolean tryAdd(LongCell cell, long delta) {
    return tryWrite(cell, delta, true, null);
  }

  public static boolean trySet(RefCell cell, @Nullable Object ref) {
    return tryWrite(cell, 0, false, ref);
  }

  /** {@link Commit#attempt} for one write and no reads, when nobody needs to hear of it. */
  private static boolean tryWrite(Cell cell, long bits, boolean relative, @Nullable Object ref) {
    if (!LockWord.tryLock(cell)) {
      return false;
    }
    long version = 0;
    boolean unlocked = false;
    try {
      Side side = cell.side;
      long writeVersion = Clock.now() + 1;
      if ((side != null && !side.isQuiet()) || Snapshot.anyOpen()) {
        return false;
      }
      if (cell instanceof LongCell primitive) {
        primitive.store(relative ? primitive.bits + bits : bits);
      } else {
        ((RefCell) cell).store(ref);
      }
      version = writeVersion;
      LockWord.unlock(cell, version);
      unlocked = true;
    } catch (StackOverflowError e) {
      if (version == 0) {
        throw e;
      }
    } finally {
      if (!unlocked) { // without a call, which could overflow the stack
        long word = cell.word;
        cell.word = version == 0 ? word & ~LockWord.LOCKED : (word & LockWord.GUARDED) | version;
      }
    }
    return true;
  }
}
