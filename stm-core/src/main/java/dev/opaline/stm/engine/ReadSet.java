package dev.opaline.stm.engine;

import java.util.Arrays;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The cells that an attempt has read. A cell that is read twice may be listed twice.
 *
 * <p>A long list is kept in chunks. One huge array would have to be copied as it grows, and the
 * collector charges more for each store into one.
 */
final class ReadSet extends Padded {
  private static final Cell[] NONE = {};
  private static final Cell[][] NO_CHUNKS = {};

  private static final int BUCKETS = 256;
  private static final int INITIAL = 32;
  private static final int CHUNK = 4096;

  /** From this many chunks on, repeats are removed each time their number has doubled. */
  private static final int MANY = 1024;

  /** The chunk that is being filled. It is kept for the next transaction. */
  private Cell[] cells = NONE;

  private int used;

  /**
   * By a {@link SlotCell}'s hash code, where in the chunk such a cell was last put. It is a hint
   * that is checked against the chunk, so it is never cleared; a chunk is never followed by a
   * shorter one.
   */
  private final char[] lastPlaces = new char[BUCKETS];

  private Cell[][] full = NO_CHUNKS;
  private int fullCount;

  /** How often repeats have been removed, which moves the other entries. */
  private int compactions;

  /** How many reads it takes without allocating. */
  int room() {
    return cells.length;
  }

  void makeRoomLike(ReadSet worn) {
    cells = new Cell[worn.room()];
  }

  int size() {
    return fullCount * CHUNK + used;
  }

  boolean isEmpty() {
    return used == 0 && fullCount == 0;
  }

  int compactions() {
    return compactions;
  }

  Cell get(int index) {
    return (index / CHUNK < fullCount ? full[index / CHUNK] : cells)[index % CHUNK];
  }

  /** Makes no call; returns false if it would have to make room first. */
  boolean tryAdd(Cell cell) {
    Cell[] chunk = cells;
    int at = used;
    if (at >= chunk.length) {
      return false;
    }
    chunk[at] = cell;
    used = at + 1;
    return true;
  }

  /** Like {@link #tryAdd}, for a cell of many slots, which is as a rule read again and again. */
  boolean tryAddOnce(SlotCell cell) {
    Cell[] chunk = cells;
    int bucket = cell.hash & (BUCKETS - 1);
    int at = used;
    if (at >= chunk.length) {
      return false;
    }
    if (chunk[lastPlaces[bucket]] != cell) {
      chunk[at] = cell;
      lastPlaces[bucket] = (char) at;
      used = at + 1;
    }
    return true;
  }

  void addOnce(SlotCell cell) {
    if (used == cells.length) {
      makeRoom();
    }
    tryAddOnce(cell);
  }

  void add(Cell cell) {
    if (used == cells.length) {
      makeRoom();
    }
    cells[used++] = cell;
  }

  /**
   * For a cell of many slots, which are often read one after the other, or in turn with another's.
   */
  void addUnlessRecent(Cell cell) {
    if (used == 0 || (cells[used - 1] != cell && (used == 1 || cells[used - 2] != cell))) {
      add(cell);
    }
  }

  private void makeRoom() {
    if (cells.length < CHUNK) {
      cells = Arrays.copyOf(cells, Math.max(INITIAL, 2 * cells.length));
      return;
    }
    if (fullCount == full.length) {
      if (fullCount >= MANY) {
        removeRepeats();
      }
      if (fullCount >= full.length / 2) {
        full = Arrays.copyOf(full, Math.max(8, 2 * full.length));
      }
    }
    if (used == CHUNK) {
      Cell[] next = new Cell[CHUNK];
      full[fullCount++] = cells;
      cells = next;
      used = 0;
    }
  }

  /** Builds the shorter list apart, so an error half-way loses nothing. */
  void removeRepeats() {
    Set<Cell> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    ReadSet distinct = new ReadSet();
    distinct.full = new Cell[full.length][];
    distinct.cells = new Cell[cells.length];
    for (int i = 0, size = size(); i < size; i++) {
      if (seen.add(get(i))) {
        distinct.add(get(i));
      }
    }
    cells = distinct.cells;
    used = distinct.used;
    full = distinct.full;
    fullCount = distinct.fullCount;
    compactions++;
  }

  /** The cells, with few repeats or none. */
  Cell[] toArray() {
    if (size() > INITIAL / 2) {
      removeRepeats();
    }
    Cell[] all = new Cell[size()];
    for (int i = 0; i < all.length; i++) {
      all[i] = get(i);
    }
    return all;
  }

  /** A cell that has changed since it was read, if any. The caller must hold no lock. */
  @Nullable Cell firstChanged(long readVersion) {
    Cell changed = firstChanged(cells, used, readVersion);
    for (int i = 0; i < fullCount && changed == null; i++) {
      changed = firstChanged(full[i], CHUNK, readVersion);
    }
    return changed;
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
    return IntStream.range(0, size())
        .mapToObj(this::get)
        .filter(cell -> hasChanged(cell, readVersion))
        .toList();
  }

  private static boolean hasChanged(Cell cell, long readVersion) {
    if (cell.word <= readVersion) {
      return false;
    }
    long word = LockWord.awaitUnlocked(cell);
    return LockWord.version(word) > readVersion || LockWord.isBeingChanged(cell, word);
  }

  /** A cell that has changed or that another commit has locked, if any. It never waits. */
  @Nullable Cell firstInDoubt(long readVersion, RedoLog locked) {
    Cell doubtful = firstInDoubt(cells, used, readVersion, locked);
    for (int i = 0; i < fullCount && doubtful == null; i++) {
      doubtful = firstInDoubt(full[i], CHUNK, readVersion, locked);
    }
    return doubtful;
  }

  private static @Nullable Cell firstInDoubt(
      Cell[] cells, int size, long readVersion, RedoLog locked) {
    for (int i = 0; i < size; i++) {
      Cell cell = cells[i];
      long word = cell.word;
      if (word > readVersion
          && (LockWord.version(word) > readVersion
              || (LockWord.isLocked(word) && locked.find(cell) == null)
              || LockWord.isBeingChanged(cell, word))) {
        return cell;
      }
    }
    return null;
  }

  /** Keeps only the first so many. */
  @SuppressWarnings("NullAway") // slots past the end are null
  void truncate(int size) {
    while (size < fullCount * CHUNK) {
      cells = full[--fullCount];
      used = CHUNK;
    }
    int kept = size - fullCount * CHUNK;
    Arrays.fill(cells, kept, used, null);
    used = kept;
  }

  @SuppressWarnings("NullAway") // slots past the end are null
  void clear() {
    Cell[] cells = this.cells;
    for (int i = 0, n = used; i < n; i++) {
      cells[i] = null;
    }
    used = 0;
    if (full != NO_CHUNKS) {
      full = NO_CHUNKS;
      fullCount = 0;
    }
  }
}
