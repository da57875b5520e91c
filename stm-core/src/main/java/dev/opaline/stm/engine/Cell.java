package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * The unit of conflict: what lies under one lock word. The public refs extend it, so it has no
 * member that is visible outside this package.
 */
public abstract sealed class Cell permits LongCell, RefCell, ObjectCell {
  /** See {@link LockWord}. */
  volatile long word;

  /** Everything rare about this cell; null for nearly all cells nearly all the time. */
  volatile @Nullable Side side;

  Cell() {}
}
