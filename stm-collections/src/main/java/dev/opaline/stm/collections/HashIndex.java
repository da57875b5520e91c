package dev.opaline.stm.collections;

import dev.opaline.stm.engine.KeyCell;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * Finds a key's cell. It is a lock-free hash set that knows nothing of transactions: each bucket
 * holds an immutable {@link Bin}, which is replaced by a CAS.
 *
 * <p>A resize installs an empty generation, whose buckets take over the entries when they are first
 * needed. That freezes the old buckets, which sends anyone who is still there to the new ones.
 */
final class HashIndex {
  private static final int SMALLEST = 16;
  private static final int LARGEST = 1 << 30;

  private static final VarHandle BUCKET = MethodHandles.arrayElementVarHandle(Object[].class);

  /** Not null, which stands for a bucket that has not taken over its entries yet. */
  private static final Object EMPTY = new Object();

  private static final Frozen FROZEN_EMPTY = new Frozen(null);

  private record Frozen(@Nullable Object tree) {}

  private static final class Generation {
    final @Nullable Object[] buckets;

    /** Dropped once no bucket is null any more. */
    volatile @Nullable Generation predecessor;

    Generation(int capacity, @Nullable Generation predecessor) {
      buckets = new Object[capacity];
      this.predecessor = predecessor;
    }

    /** {@link #EMPTY}, a tree, or a frozen one. */
    Object bucket(int index) {
      Object bucket = BUCKET.getVolatile(buckets, index);
      return bucket != null ? bucket : inherit(index);
    }

    private Object inherit(int index) {
      Generation from = predecessor;
      if (from != null) {
        List<Object> trees = new ArrayList<>(1);
        int length = from.buckets.length;
        for (int i = index & (length - 1); i < length; i += buckets.length) {
          Object tree = from.freeze(i);
          if (tree != null) {
            trees.add(tree);
          }
        }
        replace(index, null, Bin.regroup(trees, buckets.length - 1, index));
      }
      return BUCKET.getVolatile(buckets, index);
    }

    private @Nullable Object freeze(int index) {
      while (true) {
        Object bucket = bucket(index);
        if (bucket instanceof Frozen frozen) {
          return frozen.tree;
        }
        replace(index, bucket, bucket == EMPTY ? FROZEN_EMPTY : new Frozen(bucket));
      }
    }

    boolean replace(int index, @Nullable Object expected, @Nullable Object tree) {
      return BUCKET.compareAndSet(buckets, index, expected, tree == null ? EMPTY : tree);
    }

    void finishMove() {
      for (int i = 0; i < buckets.length && predecessor != null; i++) {
        bucket(i);
      }
      predecessor = null;
    }
  }

  private final int leastCapacity;
  private final LongAdder linked = new LongAdder();
  private volatile Generation current;

  /** It never shrinks below the room for {@code least} entries. */
  HashIndex(int least, int expected) {
    leastCapacity = capacityFor(least);
    Generation first = new Generation(Math.max(leastCapacity, capacityFor(expected)), null);
    Arrays.fill(first.buckets, EMPTY);
    current = first;
  }

  /** The least power of two that holds so many entries at three to every four buckets. */
  private static int capacityFor(long entries) {
    long needed = Math.min(Math.max(entries + entries / 3, SMALLEST), LARGEST);
    return Integer.highestOneBit((int) needed - 1) << 1;
  }

  int capacity() {
    return current.buckets.length;
  }

  @Nullable KeyCell find(int hash, Object key) {
    @Nullable Object[] buckets = current.buckets;
    Object bucket = BUCKET.getVolatile(buckets, hash & (buckets.length - 1));
    if (bucket instanceof KeyCell only) {
      return Bin.matches(only, hash, key) ? only : null;
    }
    return bucket == EMPTY
        ? null
        : Bin.find(bucket instanceof Bin ? bucket : tree(hash), hash, key);
  }

  private @Nullable Object tree(int hash) {
    while (true) {
      Generation generation = current;
      Object bucket = generation.bucket(hash & (generation.buckets.length - 1));
      if (!(bucket instanceof Frozen)) {
        return bucket == EMPTY ? null : bucket;
      }
    }
  }

  /** Returns the cell that its key has afterwards: this one, or one that came first. */
  KeyCell link(KeyCell entry) {
    while (true) {
      Object tree = tree(entry.hash);
      KeyCell earlier = Bin.find(tree, entry.hash, entry.key());
      if (earlier != null) {
        return earlier;
      }
      if (replace(entry.hash, tree, Bin.insert(tree, entry))) {
        linked.increment();
        // The count lies in other threads' caches, so a large index seldom looks at it.
        if (tree != null && (capacity() < 1024 || ThreadLocalRandom.current().nextInt(16) == 0)) {
          fit(false);
        }
        return entry;
      }
    }
  }

  void unlink(KeyCell entry) {
    if (update(entry, Bin::remove)) {
      linked.decrement();
      if (capacity() > 8L * leastCapacity && ThreadLocalRandom.current().nextInt(32) == 0) {
        fit(true);
      }
    }
  }

  /** Lets the entry's key change without misleading a search for another. */
  void loosen(KeyCell entry) {
    if (entry.key() instanceof Comparable<?> && !isValue(entry.key())) {
      update(entry, Bin::loosen);
    }
  }

  /** For an entry that is in the map after all. */
  void tighten(KeyCell entry) {
    try {
      update(entry, Bin::tighten);
    } catch (RuntimeException e) {
      // Its key cannot be compared, so it stays where it is found without that.
    }
  }

  /** Whether the key is of a kind that nobody changes, or reuses to ask for another. */
  static boolean isValue(Object key) {
    return key instanceof String
        || key instanceof Integer
        || key instanceof Long
        || key instanceof UUID
        || key instanceof Enum<?>
        || key instanceof Record;
  }

  private interface Change {
    @Nullable Object apply(@Nullable Object tree, KeyCell entry);
  }

  /** Returns false if there was nothing to change. */
  private boolean update(KeyCell entry, Change change) {
    while (true) {
      Object tree = tree(entry.hash);
      Object changed = change.apply(tree, entry);
      if (changed == tree || replace(entry.hash, tree, changed)) {
        return changed != tree;
      }
    }
  }

  /** Trees are immutable, so an equal one in a later generation will do as well. */
  private boolean replace(int hash, @Nullable Object tree, @Nullable Object changed) {
    Generation generation = current;
    int index = hash & (generation.buckets.length - 1);
    return generation.replace(index, tree == null ? EMPTY : tree, changed);
  }

  /** Adds the entries that an index of this capacity would have in that bucket. */
  void collect(int capacity, int bucket, List<KeyCell> into) {
    int before = into.size();
    Generation generation = current;
    int length = generation.buckets.length;
    for (int i = bucket & (length - 1); i < length; i += capacity) {
      Object tree = generation.bucket(i);
      if (tree instanceof Frozen) {
        into.subList(before, into.size()).clear();
        collect(capacity, bucket, into);
        return;
      }
      Bin.collect(tree == EMPTY ? null : tree, capacity - 1, bucket, into);
    }
  }

  /** Resizes if there are too many entries, or far too few. Other threads carry on meanwhile. */
  private void fit(boolean mayShrink) {
    Generation old = current;
    int capacity = Math.max(leastCapacity, capacityFor(linked.sum()));
    if (capacity <= old.buckets.length && (!mayShrink || capacity > old.buckets.length / 8)) {
      return;
    }
    old.finishMove(); // unless its own mover has
    Generation next = new Generation(capacity, old);
    synchronized (this) {
      if (current != old) {
        return;
      }
      current = next;
    }
    next.finishMove();
  }
}
