package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * A read outside any block, without a descriptor: {@link #settledWord}, then {@code peek}, then
 * {@link #accepts}. If that refuses, the caller runs a transaction instead.
 */
public final class LoneRead {
  private LoneRead() {}

  /**
   * The lock is waited out because this thread may already have seen another write of the commit
   * that holds it.
   */
  public static long settledWord(Cell cell) {
    return LockWord.awaitUnlocked(cell);
  }

  /** For a first try, which does not wait: {@link #accepts} refuses a locked word. */
  public static long word(Cell cell) {
    return cell.word;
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

  /** The last value that was committed. */
  public static long peek(LongCell cell) {
    return cell.load();
  }

  /** The last value that was committed. */
  public static @Nullable Object peek(RefCell cell) {
    return cell.load();
  }

  /** Like {@link #peek}, after any commit that is writing the cell. */
  public static long settled(LongCell cell) {
    settledWord(cell);
    return cell.load();
  }

  /** Whether what was loaded after {@code word} makes a transaction of its own. */
  public static boolean accepts(Cell cell, long word) {
    VarHandle.acquireFence();
    return (word <= LockWord.VERSION || isOpen(cell, word)) && cell.word == word;
  }

  private static boolean isOpen(Cell cell, long word) {
    Cell.Metadata metadata = cell.metadata;
    return !LockWord.isLocked(word) && metadata != null && metadata.admitsRead(word);
  }
}
