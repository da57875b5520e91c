package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.RefCell;
import java.util.Arrays;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * An immutable node of a {@link Tree}. A leaf's cells hold the values of its keys. Any other page's
 * cells hold pages, and each key is the least one under its cell; the first key is left null, so
 * that a new least key does not rewrite the root.
 */
final class Page {
  static final Page EMPTY = new Page(true, new Object[0], new RefCell[0]);

  final boolean leaf;
  final @Nullable Object[] keys;
  final RefCell[] cells;

  Page(boolean leaf, @Nullable Object[] keys, RefCell[] cells) {
    this.leaf = leaf;
    this.keys = keys;
    this.cells = cells;
  }

  int size() {
    return cells.length;
  }

  /** Leaves are small, since insertions into one leaf conflict. */
  int limit() {
    return leaf ? 16 : 32;
  }

  Object key(int index) {
    return requireNonNull(keys[index]);
  }

  /** As {@link Arrays#binarySearch}. */
  int search(Object key, Comparator<Object> order) {
    int low = leaf ? 0 : 1;
    int high = keys.length - 1;
    while (low <= high) {
      int middle = (low + high) >>> 1;
      int sign = order.compare(key, key(middle));
      if (sign == 0) {
        return middle;
      }
      low = sign > 0 ? middle + 1 : low;
      high = sign > 0 ? high : middle - 1;
    }
    return -low - 1;
  }

  /** The index of the cell that the key belongs under. */
  int childFor(Object key, Comparator<Object> order) {
    int found = search(key, order);
    return found >= 0 ? found : -found - 2;
  }

  Page inserting(int index, Object key, RefCell cell) {
    Page page = reshaped(index, index, 1);
    page.keys[index] = key;
    page.cells[index] = cell;
    return page;
  }

  Page removing(int index) {
    return reshaped(index, index + 1, 0);
  }

  /** A copy with {@code gap} empty places instead of those from {@code from} to {@code to}. */
  private Page reshaped(int from, int to, int gap) {
    int size = size() - (to - from) + gap;
    Page page = new Page(leaf, Arrays.copyOf(keys, size), Arrays.copyOf(cells, size));
    System.arraycopy(keys, to, page.keys, from + gap, size() - to);
    System.arraycopy(cells, to, page.cells, from + gap, size() - to);
    return page;
  }

  Page withKey(int index, Object key) {
    Page page = new Page(leaf, keys.clone(), cells);
    page.keys[index] = key;
    return page;
  }

  Page slice(int from, int to) {
    Page page =
        new Page(leaf, Arrays.copyOfRange(keys, from, to), Arrays.copyOfRange(cells, from, to));
    if (!leaf) {
      page.keys[0] = null;
    }
    return page;
  }

  /** This page followed by its right neighbour, whose least key is {@code separator}. */
  Page joining(Object separator, Page right) {
    Page page = reshaped(size(), size(), right.size());
    System.arraycopy(right.keys, 0, page.keys, size(), right.size());
    System.arraycopy(right.cells, 0, page.cells, size(), right.size());
    page.keys[size()] = separator;
    return page;
  }
}
