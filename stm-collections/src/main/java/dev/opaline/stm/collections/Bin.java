package dev.opaline.stm.collections;

import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The entries of one hash bucket: an immutable AVL tree, which nearly always is a single entry.
 * Null is the empty one.
 *
 * <p>It is ordered by hash, then by the key's class, then by {@code compareTo}. Where that does not
 * tell two keys apart, a search tries both sides.
 */
sealed class Bin {
  final int hash;
  final Object key;
  final Object value;

  /** An entry with subtrees. Most entries have none, and are smaller for it. */
  private static final class Branch extends Bin {
    final @Nullable Bin left;
    final @Nullable Bin right;
    final int height;

    Branch(@Nullable Bin left, Bin entry, @Nullable Bin right) {
      super(entry.hash, entry.key, entry.value);
      this.left = left;
      this.right = right;
      height = 1 + Math.max(height(left), height(right));
    }
  }

  Bin(int hash, Object key, Object value) {
    this.hash = hash;
    this.key = key;
    this.value = value;
  }

  static @Nullable Bin find(@Nullable Bin root, int hash, Object key) {
    Bin at = root;
    while (at != null && !(at.hash == hash && (at.key == key || key.equals(at.key)))) {
      if (!(at instanceof Branch branch)) {
        return null;
      }
      int order = compare(hash, key, at);
      Bin onTheRight = order == 0 ? find(branch.right, hash, key) : null;
      if (onTheRight != null) {
        return onTheRight;
      }
      at = order > 0 ? branch.right : branch.left;
    }
    return at;
  }

  /** The tree with one more entry, whose key it does not have. */
  static Bin insert(@Nullable Bin at, Bin entry) {
    if (at == null) {
      return entry;
    }
    int order = compare(entry.hash, entry.key, at);
    return (order != 0 ? order : compareClasses(entry.key.getClass(), at.key.getClass())) < 0
        ? balance(insert(left(at), entry), at, right(at))
        : balance(left(at), at, insert(right(at), entry));
  }

  /**
   * The tree with another value, or none, for {@code found}; the same tree if that is not in it.
   */
  static @Nullable Bin replace(@Nullable Bin at, Bin found, @Nullable Object value) {
    if (at == null) {
      return null;
    }
    if (at == found) {
      return value == null
          ? merge(left(at), right(at))
          : join(left(at), new Bin(at.hash, at.key, value), right(at));
    }
    int order = compare(found.hash, found.key, at);
    Bin left = order <= 0 ? replace(left(at), found, value) : left(at);
    Bin right = order >= 0 && left == left(at) ? replace(right(at), found, value) : right(at);
    return left == left(at) && right == right(at) ? at : balance(left, at, right);
  }

  /** Adds, in order, the entries whose hash under {@code mask} is {@code index}. */
  static void collect(@Nullable Bin at, int mask, int index, List<Bin> into) {
    if (at != null) {
      collect(left(at), mask, index, into);
      if ((at.hash & mask) == index) {
        into.add(at);
      }
      collect(right(at), mask, index, into);
    }
  }

  /** A tree of what was collected from any trees. It calls no method of a key. */
  static @Nullable Bin of(List<Bin> entries) {
    if (entries.size() > 1) {
      // Stable, and equal hashes came from one tree, so they stay in order.
      entries.sort(Comparator.comparingInt(entry -> entry.hash));
    }
    return build(entries, 0, entries.size());
  }

  private static @Nullable Bin build(List<Bin> sorted, int from, int to) {
    int middle = (from + to) >>> 1;
    return from == to
        ? null
        : join(build(sorted, from, middle), sorted.get(middle), build(sorted, middle + 1, to));
  }

  private static int compare(int hash, Object key, Bin entry) {
    if (hash != entry.hash) {
      return Integer.compare(hash, entry.hash);
    }
    try {
      return key instanceof Comparable<?> && key.getClass() == entry.key.getClass()
          ? Steps.<Comparable<Object>>cast(key).compareTo(entry.key)
          : 0;
    } catch (ClassCastException e) {
      return 0; // it is comparable to some other class only
    }
  }

  private static int compareClasses(Class<?> a, Class<?> b) {
    int byName = a.getName().compareTo(b.getName());
    return byName != 0 ? byName : Integer.compare(a.hashCode(), b.hashCode());
  }

  private static @Nullable Bin merge(@Nullable Bin left, @Nullable Bin right) {
    if (right == null) {
      return left;
    }
    Bin first = right;
    for (Bin smaller = left(first); smaller != null; smaller = left(smaller)) {
      first = smaller;
    }
    return balance(left, first, withoutFirst(right));
  }

  private static @Nullable Bin withoutFirst(Bin at) {
    Bin left = left(at);
    return left == null ? right(at) : balance(withoutFirst(left), at, right(at));
  }

  /** Joins subtrees whose heights differ by at most two. */
  private static Bin balance(@Nullable Bin left, Bin entry, @Nullable Bin right) {
    if (left != null && height(left) > height(right) + 1) {
      Bin inner = right(left);
      return inner != null && height(inner) > height(left(left))
          ? join(join(left(left), left, left(inner)), inner, join(right(inner), entry, right))
          : join(left(left), left, join(inner, entry, right));
    }
    if (right != null && height(right) > height(left) + 1) {
      Bin inner = left(right);
      return inner != null && height(inner) > height(right(right))
          ? join(join(left, entry, left(inner)), inner, join(right(inner), right, right(right)))
          : join(join(left, entry, inner), right, right(right));
    }
    return join(left, entry, right);
  }

  private static Bin join(@Nullable Bin left, Bin entry, @Nullable Bin right) {
    if (left != null || right != null) {
      return new Branch(left, entry, right);
    }
    return entry instanceof Branch ? new Bin(entry.hash, entry.key, entry.value) : entry;
  }

  private static @Nullable Bin left(Bin at) {
    return at instanceof Branch branch ? branch.left : null;
  }

  private static @Nullable Bin right(Bin at) {
    return at instanceof Branch branch ? branch.right : null;
  }

  private static int height(@Nullable Bin at) {
    return at instanceof Branch branch ? branch.height : at == null ? 0 : 1;
  }
}
