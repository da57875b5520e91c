package dev.opaline.stm.engine;

import java.util.Arrays;
import java.util.List;
import org.agrona.BitUtil;
import org.jspecify.annotations.Nullable;

/**
 * The writes of an attempt, one entry a cell. A short log is searched from end to end; a longer one
 * has an open-addressed index.
 *
 * <p>Every method makes its calls and allocations before it changes anything, so a block may catch
 * a stack overflow or a full heap and carry on.
 */
final class RedoLog extends Padded {
  private static final Write[] NONE = {};
  private static final int[] NO_INDEX = {};

  /** Up to this many entries are searched without the index. */
  private static final int SHORT = 8;

  /** A longer log is not kept for the next transaction. */
  private static final int RETAINED = 1024;

  Write[] entries = NONE;
  int size;

  /**
   * Positions in {@link #entries}, plus one, below the upper bits of the cell's hash, so that a
   * probe seldom has to look at another entry. At most half full, and all zero unless in use.
   */
  private int[] index = NO_INDEX;

  private boolean indexed;

  /** Entries below this position are older than the innermost nested block. */
  private int floor;

  final UndoTrail trail = new UndoTrail();

  @Nullable Write find(Cell cell) {
    if (indexed) {
      int position = index[slotOf(cell, index)] & (index.length - 1);
      return position == 0 ? null : entries[position - 1];
    }
    for (int i = size - 1; i >= 0; i--) {
      Write write = entries[i];
      if (write.cell == cell) {
        return write;
      }
    }
    return null;
  }

  /** The cell's entry, ready to be changed. A new one adds zero. */
  Write open(Cell cell) {
    if (size >= SHORT || indexed) {
      return openIndexed(cell);
    }
    for (int i = size - 1; i >= 0; i--) {
      if (entries[i].cell == cell) {
        return reopen(i);
      }
    }
    return append(cell);
  }

  private Write openIndexed(Cell cell) {
    if (!indexed || 2 * size >= index.length) {
      buildIndex();
    }
    int slot = slotOf(cell, index);
    if (index[slot] != 0) {
      return reopen((index[slot] & (index.length - 1)) - 1);
    }
    int tag = System.identityHashCode(cell) & -index.length;
    Write write = append(cell);
    write.slot = slot;
    index[slot] = tag | size;
    return write;
  }

  private Write reopen(int position) {
    Write write = entries[position];
    if (position < floor) {
      trail.save(write, position);
    }
    return write;
  }

  private Write append(Cell cell) {
    if (size == entries.length) {
      entries = Arrays.copyOf(entries, Math.max(SHORT, Math.multiplyExact(size, 2)));
    }
    Write write = entries[size];
    if (write == null) {
      write = new Write();
      entries[size] = write;
    }
    write.cell = cell;
    write.bits = cell.word >>> 63; // always 0, but the commit will then find the cell in the cache
    write.relative = true;
    size++;
    return write;
  }

  /** The slot that points to the cell's entry, or the free one that would. */
  private int slotOf(Cell cell, int[] index) {
    int mask = index.length - 1;
    int hash = System.identityHashCode(cell);
    int slot = hash & mask;
    for (int found = index[slot]; found != 0; found = index[slot]) {
      if (((found ^ hash) & ~mask) == 0 && entries[(found & mask) - 1].cell == cell) {
        break;
      }
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  private void buildIndex() {
    int[] fresh = index;
    if (indexed || 2 * size >= fresh.length) {
      fresh = new int[BitUtil.findNextPositivePowerOfTwo(Math.multiplyExact(size, 8))];
    }
    // An error from here on leaves a log without an index, which is slow but right.
    indexed = false;
    index = NO_INDEX;
    for (int i = 0; i < size; i++) {
      Write write = entries[i];
      write.slot = slotOf(write.cell, fresh);
      fresh[write.slot] = (System.identityHashCode(write.cell) & -fresh.length) | (i + 1);
    }
    index = fresh;
    indexed = true;
  }

  List<Cell> cells() {
    return Arrays.stream(entries, 0, size).map(write -> write.cell).toList();
  }

  void openSavepoint() {
    trail.push(size);
    floor = size;
  }

  /** Ends the innermost nested block, and hands its writes to its parent. */
  void keepSavepoint() {
    floor = trail.merge(entries);
  }

  /** Undoes the nested block at {@code depth}, with any that are still open inside it. */
  void undoSavepoint(int depth) {
    truncate(trail.logSizeAt(depth));
    floor = trail.restore(entries, depth);
  }

  /** Newest first: freeing the slot that was taken last cannot cut another entry's probe chain. */
  @SuppressWarnings("NullAway") // an unused entry must not keep its cell alive
  private void truncate(int newSize) {
    for (int i = size - 1; i >= newSize; i--) {
      Write write = entries[i];
      write.cell = null;
      write.ref = null;
      write.savedAt = 0;
      if (indexed) {
        index[write.slot] = 0;
      }
    }
    size = newSize;
  }

  void clear() {
    if (entries.length > RETAINED) {
      entries = NONE;
      index = NO_INDEX;
      size = 0;
    }
    truncate(0);
    indexed = false;
    if (trail.used) {
      floor = 0;
      trail.clear();
    }
  }
}
