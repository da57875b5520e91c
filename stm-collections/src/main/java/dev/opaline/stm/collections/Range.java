package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** The keys of a tree between two bounds, in the tree's own order. A null bound is no bound. */
record Range(
    Tree tree,
    @Nullable Object low,
    boolean lowInclusive,
    @Nullable Object high,
    boolean highInclusive) {
  static Range all(Tree tree) {
    return new Range(tree, null, true, null, true);
  }

  boolean isAll() {
    return low == null && high == null;
  }

  boolean contains(Object key) {
    return !isBeyond(key, true) && !isBeyond(key, false);
  }

  /** Whether the key lies below the range, or else above it. */
  boolean isBeyond(Object key, boolean below) {
    return excludes(key, below, below ? lowInclusive : highInclusive);
  }

  private boolean excludes(Object key, boolean below, boolean inclusive) {
    Object bound = below ? low : high;
    if (bound == null) {
      return false;
    }
    int sign = tree.order.compare(key, bound);
    return sign == 0 ? !inclusive : (sign < 0) == below;
  }

  /** This range with its low or high bound moved inward. */
  Range narrowed(Object key, boolean inclusive, boolean below) {
    tree.order.compare(requireNonNull(key), key); // refuses a key that could not be compared
    boolean outward = excludes(key, below, !inclusive || (below ? lowInclusive : highInclusive));
    if (outward || excludes(key, !below, true)) {
      throw new IllegalArgumentException("The bound " + key + " is outside the range of this view");
    }
    return below
        ? new Range(tree, key, inclusive, high, highInclusive)
        : new Range(tree, low, lowInclusive, key, inclusive);
  }

  /** Like {@link Position#seek}, within the range. */
  @Nullable Position seek(Transaction tx, @Nullable Object key, boolean inclusive, boolean down) {
    Position found =
        key == null || isBeyond(key, !down)
            ? Position.seek(tx, tree, down ? high : low, down ? highInclusive : lowInclusive, down)
            : Position.seek(tx, tree, key, inclusive, down);
    return within(found, down);
  }

  @Nullable Position next(Transaction tx, Position position, boolean down) {
    return within(position.next(tx, down), down);
  }

  private @Nullable Position within(@Nullable Position position, boolean down) {
    return position == null || isBeyond(position.key(), down) ? null : position;
  }

  long size(Transaction tx) {
    if (isAll()) {
      return tree.size.read(tx);
    }
    long count = 0;
    for (Position at = seek(tx, null, true, false); at != null; at = next(tx, at, false)) {
      count++;
    }
    return count;
  }

  void clear(Transaction tx) {
    if (isAll()) {
      tree.clear(tx);
      return;
    }
    for (Position at = seek(tx, null, true, false); at != null; at = seek(tx, null, true, false)) {
      tree.removeAt(tx, at);
    }
  }
}
