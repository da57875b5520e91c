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
   * Comes before a {@code peek}, and its result goes to {@link #accepts} afterwards. The lock is
   * waited out because this thread may already have seen another write of the commit that holds it.
   */
  public static long settledWord(Cell cell) {
    long word = cell.word;
    return word < LockWord.LOCKED ? word : LockWord.awaitUnlocked(cell);
  }

  /** The last value that was committed. */
  public static long peek(LongCell cell) {
    return cell.load();
  }

  /** The last value that was committed. */
  public static @Nullable Object peek(RefCell cell) {
    return cell.load();
  }

  /** Sets the first value of a cell that no transaction has seen yet. */
  public static void initialize(RefCell cell, @Nullable Object ref) {
    cell.store(ref);
  }

  /**
   * Like {@link #isCapturedByOther}, and true too if a parent of the running subtask holds the
   * cell.
   */
  public static boolean isBusy(Cell cell) {
    Side side = cell.side;
    return side != null && side.isBusy();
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

  /** Whether what was loaded after {@code word} makes a transaction of its own. */
  public static boolean accepts(Cell cell, long word) {
    VarHandle.acquireFence();
    return (word <= LockWord.VERSION || isOpenToRead(cell, word)) && cell.word == word;
  }

  /**
   * Like {@link #settledWord}, before several loads. Versions repeat until the clock has reached
   * them, so only then does the same word afterwards prove that no commit came between.
   */
  public static long finalWord(Cell cell) {
    long now = Clock.now();
    long word = settledWord(cell);
    return LockWord.version(word) <= now ? word : LockWord.LOCKED; // which is never accepted
  }

  private static boolean isOpenToRead(Cell cell, long word) {
    return !LockWord.isLocked(word)
        && Ownership.isReadable(cell)
        && (!LockWord.isGuarded(word) || Holding.isHeldHere(cell));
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
        cell.word = version == 0 ? word & ~LockWord.LOCKED : (word & LockWord.LASTING) | version;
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
      LongCell number,
      long from,
      long to,
      RefCell reference,
      @Nullable Object expected,
      @Nullable Object value) {
    if (!LockWord.tryLock(number)) {
      return false;
    }
    int locked = 1;
    long version = 0;
    try {
      if (!LockWord.tryLock(reference)) {
        return false;
      }
      locked = 2;
      long writeVersion = Clock.now() + 1;
      boolean unchanged =
          isOpenToWrite(anchor)
              && anchor.load() == anchored
              && number.bits == from
              && reference.ref == expected;
      if (!unchanged || !isQuiet(number) || !isQuiet(reference) || Snapshot.anyOpen()) {
        return false;
      }
      VarHandle.releaseFence(); // makes both stores releases, with no call between them
      number.bits = to;
      reference.ref = value;
      version = writeVersion;
      LockWord.unlock(reference, version);
      locked = 1;
      LockWord.unlock(number, version);
      locked = 0;
    } catch (StackOverflowError e) {
      if (version == 0) {
        throw e;
      }
    } finally {
      for (; locked > 0; locked--) { // without a call, which could overflow the stack
        Cell cell = locked == 2 ? reference : number;
        cell.word =
            version == 0 ? cell.word & ~LockWord.LOCKED : (cell.word & LockWord.LASTING) | version;
      }
    }
    return true;
  }

  private static boolean isQuiet(Cell cell) {
    Side side = cell.side;
    return side == null || (!side.hasSleepers() && !side.isBusy() && Permit.letsWrite(side.permit));
  }

  private static boolean isOpenToWrite(Cell anchor) {
    long word = anchor.word;
    return word <= LockWord.VERSION
        || (!LockWord.isLocked(word) && isQuiet(anchor) && anchor.word == word);
  }
}
