package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Some of the arrays that an attempt has read, with their cells, which are costly to find. Each has
 * one place, by its identity hash code, and pushes out whatever was there.
 *
 * <p>It also knows which reference was read last. An array that is new to the attempt is most often
 * that one, as in {@code grid[x][y]}, and the cell of {@code grid} may have a hint at its cell.
 */
final class RecentArrays {
  /**
   * In place of the cell of an array that only the attempt knows. It is never locked or written.
   */
  static final SlotCell NONE = new SlotCell(0) {};

  // The cells of fewer rows stay in the processor's cache, and hints for more would take much room.
  private static final int FEWEST_ROWS = 64;
  private static final int MOST_ROWS = 1 << 20;

  private final @Nullable Object[] arrays = new Object[Long.SIZE];
  private final @Nullable SlotCell[] cells = new SlotCell[Long.SIZE];

  /** A bit for each place that is taken. */
  private long taken;

  // Where the last reference came from.
  private int lastPlace;
  private int lastIndex;

  private static int placeOf(Object array) {
    return System.identityHashCode(array) & (Long.SIZE - 1);
  }

  @Nullable SlotCell cellOf(Object array) {
    int place = placeOf(array);
    return arrays[place] == array ? cells[place] : null;
  }

  /** Like {@link #cellOf}, when this element has just been read. */
  @Nullable SlotCell cellOfElement(Object array, int index) {
    int place = placeOf(array);
    if (arrays[place] != array) {
      return null;
    }
    noteElement(array, place, index);
    return cells[place];
  }

  private void noteElement(Object array, int place, int index) {
    if (array instanceof Object[]) {
      lastPlace = place;
      lastIndex = index;
    }
  }

  /** For an array of which this element has just been read. */
  void add(Object array, SlotCell cell, int index) {
    int place = placeOf(array);
    taken |= 1L << place;
    arrays[place] = array;
    cells[place] = cell;
    noteElement(array, place, index);
  }

  /** What may be the cell of the array that was read last, or of any other. */
  @Nullable SlotCell hint() {
    SlotCell outer = cells[lastPlace];
    return outer == null ? null : outer.hintAt(lastIndex);
  }

  /** Leaves a hint at the array's cell, if that array is the one that was read last. */
  void leaveHint(Object array, SlotCell cell) {
    SlotCell outer = cells[lastPlace];
    if (outer != null
        && outer != NONE
        && arrays[lastPlace] instanceof Object[] rows
        && rows.length >= FEWEST_ROWS
        && rows.length <= MOST_ROWS
        && lastIndex < rows.length
        && rows[lastIndex] == array) {
      outer.setHint(lastIndex, rows.length, cell);
    }
  }

  void clear() {
    for (long rest = taken; rest != 0; rest &= rest - 1) {
      int place = Long.numberOfTrailingZeros(rest);
      arrays[place] = null;
      cells[place] = null;
    }
    taken = 0;
  }
}
