package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An immutable node of a {@link Tree}. A leaf's cells hold the values of its keys. Any other page's
 * cells hold pages, and each key is the least one under its cell; the first key is left null, so
 * that a new least key does not rewrite the root.
 */
final class Page implements Transaction.Box {
  /** A key whose rank is no greater than that of any later key. */
  interface Ranked {
    long rank();
  }

  private static final long[] NO_NUMBERS = {};

  static final Page EMPTY = of(true, new Object[0], new RefCell[0]);

  final boolean leaf;
  final @Nullable Object[] keys;
  final RefCell[] cells;

  /**
   * {@code Long}, {@code Integer} or a {@link Ranked} class, if all keys are of that class. Their
   * values or ranks are then in {@link #numbers} too, so that a search fetches few keys or none.
   */
  private final @Nullable Class<?> numeric;

  private final long[] numbers;

  private Page(
      boolean leaf,
      @Nullable Object[] keys,
      RefCell[] cells,
      @Nullable Class<?> numeric,
      long[] numbers) {
    this.leaf = leaf;
    this.keys = keys;
    this.cells = cells;
    this.numeric = numeric;
    this.numbers = numbers;
  }

  /** The page owns the arrays from now on. */
  static Page of(boolean leaf, @Nullable Object[] keys, RefCell[] cells) {
    Object last = keys.length == 0 ? null : keys[keys.length - 1];
    Class<?> type =
        last instanceof Long || last instanceof Integer || last instanceof Ranked
            ? last.getClass()
            : null;
    long[] numbers = type == null ? NO_NUMBERS : new long[keys.length];
    for (int i = leaf ? 0 : 1; i < numbers.length; i++) {
      Object key = requireNonNull(keys[i]);
      if (key.getClass() != type) {
        return new Page(leaf, keys, cells, null, NO_NUMBERS);
      }
      numbers[i] = numberOf(key);
    }
    return new Page(leaf, keys, cells, type, numbers);
  }

  private static long numberOf(Object key) {
    return key instanceof Integer small
        ? small.longValue()
        : key instanceof Long large ? large : ((Ranked) key).rank();
  }

  int size() {
    return cells.length;
  }

  /** Leaves are small, since insertions into one leaf conflict. */
  int limit() {
    return leaf ? 16 : 32;
  }

  boolean isOverfull() {
    return size() > limit();
  }

  Object key(int index) {
    return requireNonNull(keys[index]);
  }

  /** As {@link Arrays#binarySearch}. */
  int search(Object key, Comparator<Object> order) {
    if (key.getClass() == numeric && order == Tree.NATURAL) {
      return search(numberOf(key));
    }
    int low = leaf ? 0 : 1;
    int high = keys.length - 1;
    if (key.getClass() == numeric && key instanceof Ranked ranked) {
      int first = search(ranked.rank());
      if (first < 0) {
        return first;
      }
      low = high = first;
      while (high + 1 < numbers.length && numbers[high + 1] == numbers[first]) {
        high++;
      }
    }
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

  /** On so few numbers, a scan mispredicts fewer branches than a binary search. */
  private int search(long number) {
    int index = leaf ? 0 : 1;
    while (index < numbers.length && numbers[index] < number) {
      index++;
    }
    return index < numbers.length && numbers[index] == number ? index : -index - 1;
  }

  /** The index of the cell that the key belongs under. */
  int childFor(Object key, Comparator<Object> order) {
    int found = search(key, order);
    return found >= 0 ? found : -found - 2;
  }

  Page inserting(int index, Object key, RefCell cell) {
    boolean fits = key.getClass() == numeric;
    Page page = reshaped(index, index, 1, fits);
    page.keys[index] = key;
    page.cells[index] = cell;
    if (fits) {
      page.numbers[index] = numberOf(key);
    }
    return size() == 0 ? of(leaf, page.keys, page.cells) : page;
  }

  Page removing(int index) {
    return reshaped(index, index + 1, 0, numeric != null);
  }

  /** A copy with {@code gap} empty places instead of those from {@code from} to {@code to}. */
  private Page reshaped(int from, int to, int gap, boolean withNumbers) {
    int size = size() - (to - from) + gap;
    Page page =
        new Page(
            leaf,
            Arrays.copyOf(keys, size),
            Arrays.copyOf(cells, size),
            withNumbers ? numeric : null,
            withNumbers ? Arrays.copyOf(numbers, size) : NO_NUMBERS);
    System.arraycopy(keys, to, page.keys, from + gap, size() - to);
    System.arraycopy(cells, to, page.cells, from + gap, size() - to);
    if (withNumbers) {
      System.arraycopy(numbers, to, page.numbers, from + gap, size() - to);
    }
    return page;
  }

  Page withKey(int index, Object key) {
    @Nullable Object[] changed = keys.clone();
    changed[index] = key;
    return of(leaf, changed, cells);
  }

  Page slice(int from, int to) {
    @Nullable Object[] part = Arrays.copyOfRange(keys, from, to);
    if (!leaf) {
      part[0] = null;
    }
    return of(leaf, part, Arrays.copyOfRange(cells, from, to));
  }

  /** This page followed by its right neighbour, whose least key is {@code separator}. */
  Page joining(Object separator, Page right) {
    Page page = reshaped(size(), size(), right.size(), false);
    System.arraycopy(right.keys, 0, page.keys, size(), right.size());
    System.arraycopy(right.cells, 0, page.cells, size(), right.size());
    page.keys[size()] = separator;
    return of(leaf, page.keys, page.cells);
  }

  @Override
  public Iterable<? extends @Nullable Object> contents() {
    return leaf ? Arrays.asList(keys) : List.of();
  }
}
