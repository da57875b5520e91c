package dev.opaline.stm.engine;

import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The cells that an attempt has read. A cell that is read twice may be listed twice. */
final class ReadSet extends Padded {
  private static final Cell[] NONE = {};
  private static final int INITIAL = 32;

  /** A longer array is not kept for the next transaction. */
  private static final int RETAINED = 4096;

  /** From this length on, repeats are removed before the array may grow. */
  private static final int LARGE = 1 << 22;

  Cell[] cells = NONE;
  int size;

  void add(Cell cell) {
    if (size == cells.length) {
      makeRoom();
    }
    cells[size++] = cell;
  }

  private void makeRoom() {
    if (size >= LARGE) {
      removeRepeats();
    }
    if (size >= cells.length / 2) {
      cells = Arrays.copyOf(cells, Math.max(INITIAL, Math.multiplyExact(cells.length, 2)));
    }
  }

  /** Moves cells forward and cuts the list last, so an error half-way loses none. */
  @SuppressWarnings("NullAway") // slots past the size are null
  void removeRepeats() {
    Set<Cell> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    int kept = 0;
    for (int i = 0; i < size; i++) {
      if (seen.add(cells[i])) {
        cells[kept++] = cells[i];
      }
    }
    while (size > kept) {
      cells[--size] = null;
    }
  }

  /** The cells whose change could make a block that retried behave differently. */
  Cell[] toWatch() {
    if (size > INITIAL / 2) {
      removeRepeats();
    }
    Cell[] watched = new Cell[size];
    int count = 0;
    for (int i = 0; i < size; i++) {
      if (!(cells[i] instanceof Gate)) {
        watched[count++] = cells[i];
      }
    }
    return count == size ? watched : Arrays.copyOf(watched, count);
  }

  /** A cell that has changed since it was read, if any. The caller must hold no lock. */
  @Nullable Cell firstChanged(long readVersion) {
    return firstChanged(cells, size, readVersion);
  }

  static @Nullable Cell firstChanged(Cell[] cells, int size, long readVersion) {
    for (int i = 0; i < size; i++) {
      if (hasChanged(cells[i], readVersion)) {
        return cells[i];
      }
    }
    return null;
  }

  List<Cell> allChanged(long readVersion) {
    return Arrays.stream(cells, 0, size).filter(cell -> hasChanged(cell, readVersion)).toList();
  }

  private static boolean hasChanged(Cell cell, long readVersion) {
    return cell.word > readVersion && LockWord.version(LockWord.awaitUnlocked(cell)) > readVersion;
  }

  /** A cell that has changed or that another commit has locked, if any. It never waits. */
  @Nullable Cell firstInDoubt(long readVersion, RedoLog locked) {
    Cell[] cells = this.cells;
    for (int i = 0, n = size; i < n; i++) {
      Cell cell = cells[i];
      long word = cell.word;
      if (word > readVersion
          && (LockWord.version(word) > readVersion
              || (LockWord.isLocked(word) && locked.find(cell) == null))) {
        return cell;
      }
    }
    return null;
  }

  @SuppressWarnings("NullAway") // slots past the size are null
  void clear() {
    Cell[] cells = this.cells;
    if (cells.length > RETAINED) {
      this.cells = NONE;
    } else {
      for (int i = 0, n = size; i < n; i++) {
        cells[i] = null;
      }
    }
    size = 0;
  }
}
