package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import java.lang.reflect.ParameterizedType;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Many entries with one hash code: an immutable tree, balanced by weight, in the order of the keys'
 * classes and then of {@code compareTo}. That order only lets a search pass over keys of the asked
 * key's own class; any other key may be equal to it.
 */
final class CollisionTree extends SameHash {
  /**
   * As in {@code ConcurrentHashMap}, only such a class is taken to order its keys as it equates
   * them.
   */
  private static final ClassValue<Boolean> IS_COMPARABLE_TO_ITSELF =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return Arrays.stream(type.getGenericInterfaces())
              .anyMatch(
                  each ->
                      each instanceof ParameterizedType generic
                          && generic.getRawType() == Comparable.class
                          && List.of(generic.getActualTypeArguments()).contains(type));
        }
      };

  private final @Nullable CollisionTree left;
  private final Object key;
  private final Object value;
  private final @Nullable CollisionTree right;
  private final int size;

  /** Whether all keys in this tree are of one class. */
  private final boolean uniform;

  private CollisionTree(
      @Nullable CollisionTree left, Object key, Object value, @Nullable CollisionTree right) {
    this.left = left;
    this.key = key;
    this.value = value;
    this.right = right;
    size = sizeOf(left) + 1 + sizeOf(right);
    uniform = hasOnly(left, key.getClass()) && hasOnly(right, key.getClass());
  }

  static SameHash copyOf(SameHash entries) {
    CollisionTree tree = null;
    for (int i = 0; i < entries.size(); i++) {
      tree = insert(tree, entries.key(i), entries.value(i));
    }
    return requireNonNull(tree);
  }

  private static int sizeOf(@Nullable CollisionTree tree) {
    return tree == null ? 0 : tree.size;
  }

  private static boolean hasOnly(@Nullable CollisionTree tree, Class<?> type) {
    return tree == null || (tree.uniform && tree.key.getClass() == type);
  }

  @Override
  int size() {
    return size;
  }

  private CollisionTree at(int index) {
    int here = sizeOf(left);
    return index == here
        ? this
        : index < here
            ? requireNonNull(left).at(index)
            : requireNonNull(right).at(index - here - 1);
  }

  @Override
  Object key(int index) {
    return at(index).key;
  }

  @Override
  Object value(int index) {
    return at(index).value;
  }

  @Override
  int indexOf(Object asked) {
    int index = search(this, asked, true, true);
    boolean mayBeMisled =
        asked instanceof Comparable<?> && !IS_COMPARABLE_TO_ITSELF.get(asked.getClass());
    return index < 0 && mayBeMisled ? search(this, asked, false, true) : index;
  }

  /**
   * Returns the key's index within the tree, or -1.
   *
   * @param steers whether to use {@code compareTo}
   * @param ownClass false if that has ruled out the keys of the asked key's class here
   */
  private static int search(
      @Nullable CollisionTree tree, Object asked, boolean steers, boolean ownClass) {
    if (tree == null || (!ownClass && hasOnly(tree, asked.getClass()))) {
      return -1;
    }
    boolean sameClass = tree.key.getClass() == asked.getClass();
    if ((ownClass || !sameClass) && areEqual(asked, tree.key)) {
      return sizeOf(tree.left);
    }
    int order = steers && ownClass && sameClass ? compare(asked, tree.key) : 0;
    int index = search(tree.left, asked, steers, ownClass && order <= 0);
    if (index >= 0) {
      return index;
    }
    index = search(tree.right, asked, steers, ownClass && order >= 0);
    return index < 0 ? -1 : sizeOf(tree.left) + 1 + index;
  }

  private static int compare(Object one, Object other) {
    Class<?> first = one.getClass();
    Class<?> second = other.getClass();
    if (first != second) {
      int byName = first.getName().compareTo(second.getName());
      return byName != 0 ? byName : Integer.compare(first.hashCode(), second.hashCode());
    }
    try {
      return one instanceof Comparable<?>
          ? Steps.<Comparable<Object>>cast(one).compareTo(other)
          : 0;
    } catch (RuntimeException e) {
      if (IS_COMPARABLE_TO_ITSELF.get(first)) {
        throw e;
      }
      return 0; // it has not promised to be comparable to its like, and a search does not count on
      // it
    }
  }

  @Override
  CollisionTree withValue(int index, Object changed) {
    int here = sizeOf(left);
    return new CollisionTree(
        index < here ? requireNonNull(left).withValue(index, changed) : left,
        key,
        index == here ? changed : value,
        index > here ? requireNonNull(right).withValue(index - here - 1, changed) : right);
  }

  @Override
  SameHash plus(Object added, Object itsValue) {
    return insert(this, added, itsValue);
  }

  private static CollisionTree insert(@Nullable CollisionTree tree, Object key, Object value) {
    if (tree == null) {
      return new CollisionTree(null, key, value, null);
    }
    return compare(key, tree.key) < 0
        ? tree.balanced(insert(tree.left, key, value), tree.right)
        : tree.balanced(tree.left, insert(tree.right, key, value));
  }

  @Override
  SameHash minus(int index) {
    return flattenedIfFew(requireNonNull(without(index)));
  }

  private @Nullable CollisionTree without(int index) {
    int here = sizeOf(left);
    if (index != here) {
      return index < here
          ? balanced(requireNonNull(left).without(index), right)
          : balanced(left, requireNonNull(right).without(index - here - 1));
    }
    return right == null ? left : right.at(0).balanced(left, right.without(0));
  }

  /** This node's entry between two trees, one of which may be one entry too heavy. */
  private CollisionTree balanced(@Nullable CollisionTree low, @Nullable CollisionTree high) {
    if (high != null && outweighs(high, low)) {
      CollisionTree inner = high.left;
      return inner == null || sizeOf(inner) + 1 < 2 * (sizeOf(high.right) + 1)
          ? high.between(between(low, inner), high.right)
          : inner.between(between(low, inner.left), high.between(inner.right, high.right));
    }
    if (low != null && outweighs(low, high)) {
      CollisionTree inner = low.right;
      return inner == null || sizeOf(inner) + 1 < 2 * (sizeOf(low.left) + 1)
          ? low.between(low.left, between(inner, high))
          : inner.between(low.between(low.left, inner.left), between(inner.right, high));
    }
    return between(low, high);
  }

  private static boolean outweighs(CollisionTree one, @Nullable CollisionTree other) {
    return one.size + 1L > 3 * (sizeOf(other) + 1L);
  }

  private CollisionTree between(@Nullable CollisionTree low, @Nullable CollisionTree high) {
    return new CollisionTree(low, key, value, high);
  }
}
