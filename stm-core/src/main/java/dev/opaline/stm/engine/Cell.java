package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * The unit of conflict: what lies under one lock word. The public refs extend it, so it has no
 * member that is visible outside this package.
 *
 * <p>A cell states its own properties, so waiting and capturing are the same for all. Only loading
 * and storing a value ask for its class: {@link LongCell}, {@link RefCell} or {@link PairCell}.
 */
public abstract class Cell {
  /** See {@link LockWord}. Not private: a commit must unlock it when a call would overflow. */
  volatile long word;

  /**
   * Null for nearly all cells nearly all the time. Not private: a CAS in a higher layer sets it.
   */
  volatile @Nullable Metadata metadata;

  /**
   * What other threads have announced on a cell. Its questions are asked under lock bits, so they
   * must not block.
   */
  abstract static class Metadata {
    /**
     * Whether the calling thread may commit a write now, or a mere addition.
     *
     * @param authorized whether the writer has settled its right of access by itself
     */
    abstract boolean admits(boolean adds, boolean authorized);

    /** Whether the calling thread may use a value that it loaded under this unlocked word. */
    abstract boolean admitsRead(long word);

    /** Whether another thread has guarded the cell for a commit whose effects may show already. */
    abstract boolean isBeingChanged();

    /** The {@code Stored} of a store's ref, or of the root of one of its collections; else null. */
    @Nullable Object stored() {
      return null;
    }

    /** False if the cell is stored, and some commit to its store is not durable yet. */
    boolean isDurable() {
      return true;
    }

    abstract boolean hasSleepers();

    /**
     * If the commit {@code releasesNext} its capture, those who would wait for that are left to it.
     */
    abstract void wakeSleepers(boolean releasesNext);
  }

  Cell() {}

  /** The cell whose guard and access control count for this one: itself, unless it is a part. */
  Cell root() {
    return this;
  }

  /** Whether other cells have this one as their {@link #root}. */
  boolean hasParts() {
    return false;
  }

  /** Whether transactions that only add to this cell may all capture it at once. */
  boolean sharesAdds() {
    return false;
  }

  /** False if the cell stands for state that lies elsewhere, of which no old value can be kept. */
  boolean hasHistory() {
    return true;
  }

  /** Whether the cell stands for a lock: it is captured for long, and has no value to wait for. */
  boolean isLock() {
    return false;
  }

  /** Whether the calling thread is still giving the cell the values that everyone sees first. */
  boolean isInitializing() {
    return false;
  }

  /** Whether lone readers rely on {@link PlainReads}, and do not look at its lock word. */
  boolean isReadPlainly() {
    return false;
  }

  /** Whether no commit will ever write it again. */
  boolean isFinal() {
    return false;
  }
}
