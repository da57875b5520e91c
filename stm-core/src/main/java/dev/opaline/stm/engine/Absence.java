package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * A read that found nothing, and so has no cell to log. While it is sure, that costs no write to
 * shared memory. Otherwise, and before the attempt sleeps or captures, it is <em>pinned</em>: a
 * cell is made for it, and is from then on an ordinary read.
 */
abstract class Absence {
  private @Nullable Absence older;
  private int count;

  /** Puts this one in front of an attempt's others, and returns it. */
  final Absence before(@Nullable Absence others) {
    older = others;
    count = others == null ? 1 : others.count + 1;
    return this;
  }

  final @Nullable Absence older() {
    return older;
  }

  /** How many there are, with this one. */
  final int count() {
    return count;
  }

  /**
   * Null if there has been nothing from the read version until now; or else some cell to blame. It
   * may be called under lock bits, and never waits.
   *
   * @param own the attempt's writes, whose cells it may have locked itself
   */
  abstract @Nullable Cell doubt(long readVersion, RedoLog own);

  /** Finds or makes the cell that any later change must write. */
  abstract Cell pin();
}
