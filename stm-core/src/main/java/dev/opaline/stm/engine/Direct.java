package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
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

  /** Whether a write by this thread would have to wait at the moment. */
  public static boolean isCapturedByOther(Cell cell) {
    Side side = cell.side;
    return side != null && side.isCapturedByOther();
  }

  public static boolean trySet(LongCell cell, long bits) {
    return tryWrite(cell, bits, false, null, null, cell, 0);
  }

  public static boolean tryAdd(LongCell cell, long delta) {
    return tryWrite(cell, delta, true, null, null, cell, 0);
  }

  public static boolean trySet(RefCell cell, @Nullable Object ref) {
    return tryWrite(cell, 0, false, ref, null, cell, 0);
  }

  public static boolean trySet(
      ObjectCell cell, Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    return tryWrite(cell, bits, false, ref, slots, target, index);
  }

  /** Whether slots that were loaded after {@code word} make a transaction of their own. */
  public static boolean accepts(ObjectCell cell, long word) {
    VarHandle.acquireFence();
    return word <= LockWord.VERSION && cell.word == word;
  }

  /** {@link Commit#attempt} for one write and no reads, when nobody needs to hear of it. */
  private static boolean tryWrite(
      Cell cell,
      long bits,
      boolean relative,
      @Nullable Object ref,
      @Nullable Slots slots,
      Object target,
      int index) {
    if (!LockWord.tryLock(cell)) {
      return false;
    }
    long version = 0;
    boolean unlocked = false;
    try {
      long writeVersion = Clock.now() + 1;
      if (!isQuiet(cell) || Snapshot.anyOpen()) {
        return false;
      }
      if (slots != null) {
        VarHandle.releaseFence();
        slots.store(target, index, bits, ref);
      } else if (cell instanceof LongCell primitive) {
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

  /**
   * Changes a number and a reference in one commit, if they and the anchor hold what is expected.
   * Values are compared under the locks, so unlike a read this never has to advance the clock,
   * whose cache line a producer and a consumer would otherwise fight over.
   */
  public static boolean tryChangeBoth(
      RefCell anchor,
      Object anchored,
      LongCell index,
      long from,
      long to,
      RefCell slot,
      @Nullable Object expected,
      @Nullable Object value) {
    if (!LockWord.tryLock(index)) {
      return false;
    }
    int locked = 1;
    long version = 0;
    try {
      if (!LockWord.tryLock(slot)) {
        return false;
      }
      locked = 2;
      long writeVersion = Clock.now() + 1;
      boolean unchanged =
          anchor.word <= LockWord.VERSION
              && anchor.load() == anchored
              && index.bits == from
              && slot.ref == expected;
      if (!unchanged || !isQuiet(index) || !isQuiet(slot) || Snapshot.anyOpen()) {
        return false;
      }
      VarHandle.releaseFence(); // makes both stores releases, with no call between them
      index.bits = to;
      slot.ref = value;
      version = writeVersion;
      LockWord.unlock(slot, version);
      locked = 1;
      LockWord.unlock(index, version);
      locked = 0;
    } catch (StackOverflowError e) {
      if (version == 0) {
        throw e;
      }
    } finally {
      for (; locked > 0; locked--) { // without a call, which could overflow the stack
        Cell cell = locked == 2 ? slot : index;
        cell.word = version == 0 ? cell.word & ~LockWord.LOCKED : version;
      }
    }
    return true;
  }

  private static boolean isQuiet(Cell cell) {
    Side side = cell.side;
    return side == null || side.isQuiet();
  }
}
