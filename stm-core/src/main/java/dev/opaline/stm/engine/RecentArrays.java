package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Some of the arrays that an attempt has read, with their cells, which are costly to find. Each has
 * one place, by its identity hash code, and pushes out whatever was there.
 */
final class RecentArrays {
  /**
   * In place of the cell of an array that only the attempt knows. It is never locked or written.
   */
  static final SlotCell NONE = new SlotCell(0) {};

  private final @Nullable Object[] arrays = new Object[Long.SIZE];

  /** These outlast the attempt, since the cell of an array does not keep it alive. */
  private final @Nullable SlotCell[] cells = new SlotCell[Long.SIZE];

  /** A bit for each place that is taken. */
  private long taken;

  @Nullable SlotCell cellOf(Object array) {
    int place = System.identityHashCode(array) & (Long.SIZE - 1);
    return arrays[place] == array ? cells[place] : null;
  }

  void add(Object array, SlotCell cell) {
    int place = System.identityHashCode(array) & (Long.SIZE - 1);
    taken |= 1L << place;
    arrays[place] = array;
    if (cells[place] != cell) {
      cells[place] = cell;
    }
  }

  void clear() {
    for (long rest = taken; rest != 0; rest &= rest - 1) {
      arrays[Long.numberOfTrailingZeros(rest)] = null;
    }
    taken = 0;
  }
}
