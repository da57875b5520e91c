package dev.opaline.stm.engine;

import java.util.Arrays;

/**
 * The savepoints of a redo log. Entries that a nested block adds are simply cut off again; this
 * keeps a copy of each older entry that it overwrites, at most one for each open block.
 */
final class UndoTrail {
  private static final Copy[] NONE = {};
  private static final int RETAINED = 256;

  private static final class Copy extends Value {
    private int position;
    private boolean relative;
    private int savedAt;
  }

  private Copy[] copies = NONE;
  private int size;

  // For each depth, how long the log and this trail were when that block began; 0 at depth 0.
  private int[] logSizes = new int[4];
  private int[] trailSizes = new int[4];

  private int depth;

  /** How many nested blocks have begun, and for each depth the number of the one that is open. */
  private long begun;

  private long[] numbers = new long[4];

  /** Whether there is anything to clear. */
  private boolean used;

  /** The other trail is empty, and will not be used again. */
  void takeRoomOf(UndoTrail worn) {
    copies = worn.copies;
    logSizes = worn.logSizes;
    trailSizes = worn.trailSizes;
    numbers = worn.numbers;
    begun = worn.begun;
  }

  int depth() {
    return depth;
  }

  long begun() {
    return begun;
  }

  /** Begins a nested block, and returns its depth. */
  int push(int logSize) {
    used = true;
    if (depth + 1 == trailSizes.length) {
      logSizes = Arrays.copyOf(logSizes, 2 * trailSizes.length);
      numbers = Arrays.copyOf(numbers, 2 * trailSizes.length);
      trailSizes = Arrays.copyOf(trailSizes, 2 * trailSizes.length);
    }
    depth++;
    numbers[depth] = ++begun;
    logSizes[depth] = logSize;
    trailSizes[depth] = size;
    return depth;
  }

  /** Whether the innermost block was open already when {@link #begun} had this value. */
  boolean wasOpenAt(long count) {
    return numbers[depth] <= count;
  }

  int logSizeAt(int depth) {
    return logSizes[depth];
  }

  /** Copies an entry that is about to be overwritten, unless the innermost block already has. */
  void save(Write write, int position) {
    if (write.savedAt > trailSizes[depth]) {
      return;
    }
    if (size == copies.length) {
      copies = Arrays.copyOf(copies, Math.max(8, 2 * size));
    }
    Copy copy = copies[size];
    if (copy == null) {
      copy = new Copy();
      copies[size] = copy;
    }
    copy.position = position;
    copy.bits = write.bits;
    copy.ref = write.ref;
    copy.relative = write.relative;
    copy.savedAt = write.savedAt;
    write.savedAt = ++size;
  }

  /** Ends the innermost block, keeping the copies that its parent needs. Returns the new floor. */
  int merge(Write[] entries) {
    int kept = trailSizes[depth--];
    for (int i = kept; i < size; i++) {
      Copy copy = copies[i];
      if (copy.position < logSizes[depth] && copy.savedAt <= trailSizes[depth]) {
        copies[i] = copies[kept];
        copies[kept++] = copy;
        entries[copy.position].savedAt = kept;
      } else {
        entries[copy.position].savedAt = copy.savedAt;
        copy.ref = null;
      }
    }
    size = kept;
    return logSizes[depth];
  }

  /** Puts back what the block at {@code undone} overwrote, and ends it. Returns the new floor. */
  int restore(Write[] entries, int undone) {
    while (size > trailSizes[undone]) {
      Copy copy = copies[--size];
      if (copy.position < logSizes[undone]) {
        Write write = entries[copy.position];
        write.bits = copy.bits;
        write.ref = copy.ref;
        write.relative = copy.relative;
        write.savedAt = copy.savedAt;
      }
      copy.ref = null;
    }
    depth = undone - 1;
    return logSizes[depth];
  }

  void clear() {
    if (used) {
      reset();
    }
  }

  private void reset() {
    while (size > 0) {
      copies[--size].ref = null;
    }
    depth = 0;
    if (copies.length > RETAINED) {
      copies = NONE;
    }
    if (trailSizes.length > RETAINED) {
      trailSizes = new int[4];
      logSizes = new int[4];
      numbers = new long[4];
    }
    used = false;
  }
}
