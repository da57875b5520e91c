package dev.opaline.examples.lee;

import java.util.Arrays;

/** A binary min-heap of cells by {@code long} keys, without boxing. */
final class CellHeap {
  private long[] keys = new long[256];
  private int[] cells = new int[256];
  private int size;

  void clear() {
    size = 0;
  }

  boolean isEmpty() {
    return size == 0;
  }

  void add(long key, int cell) {
    if (size == keys.length) {
      keys = Arrays.copyOf(keys, 2 * size);
      cells = Arrays.copyOf(cells, 2 * size);
    }
    int hole = size++;
    while (hole > 0 && keys[(hole - 1) / 2] > key) {
      hole = fill(hole, (hole - 1) / 2);
    }
    keys[hole] = key;
    cells[hole] = cell;
  }

  /** Removes and returns the cell with the least key. */
  int remove() {
    int least = cells[0];
    int last = --size;
    int hole = 0;
    for (int child = 1; child < size; child = 2 * hole + 1) {
      int lesser = child + 1 < size && keys[child + 1] < keys[child] ? child + 1 : child;
      if (keys[lesser] >= keys[last]) {
        break;
      }
      hole = fill(hole, lesser);
    }
    fill(hole, last);
    return least;
  }

  /** Moves an entry into the hole, and returns the hole that this leaves. */
  private int fill(int hole, int from) {
    keys[hole] = keys[from];
    cells[hole] = cells[from];
    return from;
  }
}
