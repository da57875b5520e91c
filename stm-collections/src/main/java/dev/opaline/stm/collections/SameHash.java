package dev.opaline.stm.collections;

import dev.opaline.stm.engine.PairCell.Pair;
import dev.opaline.stm.engine.Transaction;
import java.util.Arrays;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The entries whose keys have one hash code, by position. They are immutable, and so are the state
 * of a cell like any other value. The static methods also take none, as null, and a single {@link
 * Pair}, which nearly every hash code has.
 */
abstract class SameHash implements Transaction.Box {
  /** Up to so many are told apart by {@code equals} alone; {@code ConcurrentHashMap} does fewer. */
  private static final int FEW = 16;

  abstract int size();

  abstract Object key(int index);

  abstract Object value(int index);

  /** Returns -1 if there is no equal key. */
  abstract int indexOf(Object key);

  /** Like {@link #indexOf}, for this very key, and without calling any of its methods. */
  final int indexOfSame(Object key) {
    return find(i -> key(i) == key);
  }

  /** The last position that passes the test, or -1. */
  final int find(IntPredicate test) {
    int index = size() - 1;
    while (index >= 0 && !test.test(index)) {
      index--;
    }
    return index;
  }

  abstract SameHash withValue(int index, Object value);

  /** With one more entry, whose key it does not have. */
  abstract SameHash plus(Object key, Object value);

  abstract SameHash minus(int index);

  @Override
  public final Iterable<Object> contents() {
    return IntStream.range(0, size()).mapToObj(this::value).toList();
  }

  static boolean areEqual(Object asked, Object key) {
    return asked == key || asked.equals(key);
  }

  /** A cell's state, to look at or to change. */
  static SameHash of(@Nullable Object state) {
    return state instanceof SameHash several
        ? several
        : state instanceof Pair pair ? new Few(pair.key, pair.value) : Few.NONE;
  }

  static @Nullable Object valueIn(@Nullable Object state, Object key) {
    if (state instanceof Pair pair) {
      return areEqual(key, pair.key) ? pair.value : null;
    }
    SameHash entries = of(state);
    int index = entries.indexOf(key);
    return index < 0 ? null : entries.value(index);
  }

  /** What a cell holds for these entries, of which there is at least one. */
  final Object toState() {
    return size() == 1 ? new Pair(key(0), value(0)) : this;
  }

  /** Keys and values in turn. */
  static final class Few extends SameHash {
    static final Few NONE = new Few();

    private final Object[] both;

    Few(Object... both) {
      this.both = both;
    }

    static Few copyOf(SameHash entries) {
      Object[] both = new Object[2 * entries.size()];
      Arrays.setAll(both, i -> i % 2 == 0 ? entries.key(i / 2) : entries.value(i / 2));
      return new Few(both);
    }

    @Override
    int size() {
      return both.length / 2;
    }

    @Override
    Object key(int index) {
      return both[2 * index];
    }

    @Override
    Object value(int index) {
      return both[2 * index + 1];
    }

    @Override
    int indexOf(Object key) {
      for (int i = 0; i < size(); i++) {
        if (areEqual(key, key(i))) {
          return i;
        }
      }
      return -1;
    }

    @Override
    SameHash withValue(int index, Object value) {
      Object[] changed = both.clone();
      changed[2 * index + 1] = value;
      return new Few(changed);
    }

    @Override
    SameHash plus(Object key, Object value) {
      if (size() == FEW) {
        return CollisionTree.copyOf(this).plus(key, value);
      }
      Object[] more = Arrays.copyOf(both, both.length + 2);
      more[both.length] = key;
      more[both.length + 1] = value;
      return new Few(more);
    }

    @Override
    SameHash minus(int index) {
      Object[] fewer = Arrays.copyOf(both, both.length - 2);
      System.arraycopy(both, 2 * index + 2, fewer, 2 * index, fewer.length - 2 * index);
      return new Few(fewer);
    }
  }

  /** A tree that has shrunk to half of what an array may hold becomes one again. */
  static SameHash flattenedIfFew(SameHash tree) {
    return tree.size() <= FEW / 2 ? Few.copyOf(tree) : tree;
  }
}
