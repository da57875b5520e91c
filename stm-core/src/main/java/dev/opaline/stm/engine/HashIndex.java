package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A lock-free map from hash codes to cells. It compares only numbers, and knows nothing of
 * transactions. A bucket holds one cell, or an immutable array of them in the order of their hash
 * codes, or for very many a {@link Fork}, and is replaced by a CAS.
 *
 * <p>A resize installs an empty generation, whose buckets take over the cells when they are first
 * needed. That freezes the old buckets, which sends anyone who is still there to the new ones.
 */
class HashIndex {
  private static final int SMALLEST = 2;
  private static final int LARGEST = 1 << 30;

  /** A table of up to so many buckets does not shrink. */
  private static final int SMALL = 8;

  /** From so many cells on, threads count them without meeting. */
  static final int LARGE = 256;

  private static final VarHandle BUCKET = MethodHandles.arrayElementVarHandle(Object[].class);
  private static final VarHandle CURRENT =
      Handles.field(MethodHandles.lookup(), "current", Generation.class);

  private static final VarHandle COUNT = Handles.field(MethodHandles.lookup(), "count", int.class);

  /** The array holds null for it, which the collector need not be told of. */
  private static final HashCell[] EMPTY = {};

  /** A bucket that has not taken over its cells yet. */
  private static final Object PENDING = new Object();

  private static final Frozen FROZEN_EMPTY = new Frozen(EMPTY);

  private static final int LONGEST_ARRAY = 32;

  private record Frozen(Object bucket) {}

  /**
   * Two buckets, told apart by one bit. No bit serves twice on a path, so none is longer than 32.
   */
  private static final class Fork {
    final int bit;
    final Object clear;
    final Object set;

    Fork(int bit, Object clear, Object set) {
      this.bit = bit;
      this.clear = clear;
      this.set = set;
    }

    Object sideOf(int hash) {
      return (hash & bit) == 0 ? clear : set;
    }

    Object withSideOf(int hash, Object side) {
      Object other = sideOf(~hash);
      return side == EMPTY
          ? other
          : (hash & bit) == 0 ? new Fork(bit, side, other) : new Fork(bit, other, side);
    }
  }

  private static final class Generation {
    final @Nullable Object[] buckets;

    /** Dropped once no bucket is pending any more. */
    private volatile @Nullable Generation predecessor;

    Generation(int capacity, @Nullable Generation predecessor) {
      buckets = new Object[capacity];
      this.predecessor = predecessor;
      if (predecessor != null) {
        Arrays.fill(buckets, PENDING);
      }
    }

    private Object load(int index) {
      Object bucket = BUCKET.getVolatile(buckets, index);
      return bucket == null ? EMPTY : bucket;
    }

    Object bucket(int index) {
      Object bucket = load(index);
      return bucket != PENDING ? bucket : inherit(index);
    }

    /** The bucket of a hash code, or the older one that it has yet to take over. */
    Object peek(int hash) {
      Generation from = predecessor;
      int index = hash & (buckets.length - 1);
      Object old = from == null ? null : from.peek(hash);
      Object own = load(index);
      return own != PENDING
          ? own
          : old instanceof Frozen frozen ? frozen.bucket : requireNonNull(old);
    }

    private Object inherit(int index) {
      Generation from = predecessor;
      if (from != null) {
        List<HashCell> cells = new ArrayList<>(2);
        int length = from.buckets.length;
        for (int i = index & (length - 1); i < length; i += buckets.length) {
          select(from.freeze(i), buckets.length, index, cells);
        }
        if (cells.size() > 1) {
          cells.sort(Comparator.comparingInt(cell -> cell.hash));
        }
        replace(index, PENDING, bucketOf(cells.toArray(EMPTY)));
      }
      return load(index);
    }

    private Object freeze(int index) {
      while (true) {
        Object bucket = bucket(index);
        if (bucket instanceof Frozen frozen) {
          return frozen.bucket;
        }
        replace(index, bucket, bucket == EMPTY ? FROZEN_EMPTY : new Frozen(bucket));
      }
    }

    boolean replace(int index, Object expected, Object bucket) {
      return BUCKET.compareAndSet(
          buckets, index, expected == EMPTY ? null : expected, bucket == EMPTY ? null : bucket);
    }

    void finishMove() {
      for (int i = 0; i < buckets.length && predecessor != null; i++) {
        bucket(i);
      }
      predecessor = null;
    }
  }

  private final int leastCapacity;
  private volatile Generation current;

  /**
   * The buckets of the current generation or an older one, so that a search takes one load fewer.
   * Either will do, since a bucket that is not frozen is current.
   */
  private volatile @Nullable Object[] recentBuckets;

  // Their sum is the number of linked cells. A small table has no room for an adder.
  private volatile int count;
  private volatile @Nullable LongAdder moreCount;

  /** It never shrinks below the room for {@code least} cells. */
  HashIndex(int least, int expected) {
    leastCapacity = capacityFor(least);
    Generation first = new Generation(Math.max(leastCapacity, capacityFor(expected)), null);
    current = first;
    recentBuckets = first.buckets;
  }

  /** The least power of two that holds so many cells at three to every four buckets. */
  private static int capacityFor(long cells) {
    long needed = Math.min(Math.max(cells + cells / 3, SMALLEST), LARGEST);
    return Integer.highestOneBit((int) needed - 1) << 1;
  }

  public final int capacity() {
    return current.buckets.length;
  }

  /** The cell that is linked for this hash code at the moment, in whatever state. */
  public final @Nullable HashCell find(int hash) {
    Object bucket = recentBucket(hash);
    if (bucket == null) { // first, since this test waits for no cell to arrive from memory
      return null;
    }
    return bucket instanceof HashCell only
        ? (only.hash == hash ? only : null)
        : bucket instanceof HashCell[] cells ? scan(cells, hash) : findIn(bucketFor(hash), hash);
  }

  /** Like {@link #find}, without a call. Null may just mean that it has not looked far enough. */
  public final @Nullable HashCell tryFind(int hash) {
    Object bucket = recentBucket(hash);
    return bucket instanceof HashCell only
        ? (only.hash == hash ? only : null)
        : bucket instanceof HashCell[] cells ? scan(cells, hash) : null;
  }

  private @Nullable Object recentBucket(int hash) {
    @Nullable Object[] buckets = recentBuckets;
    return BUCKET.getVolatile(buckets, hash & (buckets.length - 1));
  }

  /** Like {@link #find}, but it never helps with a resize, and so may be called under lock bits. */
  final @Nullable HashCell peek(int hash) {
    while (true) {
      Object bucket = current.peek(hash);
      if (!(bucket instanceof Frozen)) {
        return findIn(bucket, hash);
      }
    }
  }

  private Object bucketFor(int hash) {
    while (true) {
      Generation generation = current;
      Object bucket = generation.bucket(hash & (generation.buckets.length - 1));
      if (!(bucket instanceof Frozen)) {
        return bucket;
      }
    }
  }

  /** Returns the cell that its hash code has afterwards: this one, or one that came first. */
  final HashCell link(HashCell cell) {
    while (true) {
      Object bucket = bucketFor(cell.hash);
      HashCell earlier = findIn(bucket, cell.hash);
      if (earlier != null) {
        return earlier;
      }
      if (replace(cell.hash, bucket, with(bucket, cell))) {
        count(1);
        // The count lies in other threads' caches, so a large index seldom looks at it.
        if (bucket != EMPTY && (capacity() < 1024 || oneIn(16))) {
          fit(false);
        }
        return cell;
      }
    }
  }

  /** Does nothing unless this very cell is linked. */
  final void unlink(HashCell cell) {
    for (Object bucket = bucketFor(cell.hash);
        findIn(bucket, cell.hash) == cell;
        bucket = bucketFor(cell.hash)) {
      if (replace(cell.hash, bucket, without(bucket, cell))) {
        count(-1);
        if (capacity() > Math.max(SMALL, leastCapacity) && (capacity() < 1024 || oneIn(16))) {
          fit(true);
        }
        return;
      }
    }
  }

  private void count(int delta) {
    LongAdder adder = moreCount;
    if (adder != null) {
      adder.add(delta);
    } else if ((int) COUNT.getAndAdd(this, delta) >= LARGE) {
      spreadCount();
    }
  }

  private synchronized void spreadCount() {
    if (moreCount == null) {
      moreCount = new LongAdder();
    }
  }

  private static boolean oneIn(int times) {
    return ThreadLocalRandom.current().nextInt(times) == 0;
  }

  /** Buckets are immutable, so the same one in a later generation will do as well. */
  private boolean replace(int hash, Object bucket, Object changed) {
    Generation generation = current;
    return generation.replace(hash & (generation.buckets.length - 1), bucket, changed);
  }

  /** The cells that an index of this capacity would have in that bucket. */
  final void collectLinked(int capacity, int bucket, List<HashCell> into) {
    into.clear();
    Generation generation = current;
    int length = generation.buckets.length;
    for (int i = bucket & (length - 1); i < length; i += capacity) {
      Object found = generation.bucket(i);
      if (found instanceof Frozen) {
        collectLinked(capacity, bucket, into);
        return;
      }
      select(found, capacity, bucket, into);
    }
  }

  /** Resizes if there are too many cells, or far too few. Other threads carry on meanwhile. */
  private void fit(boolean mayShrink) {
    Generation old = current;
    LongAdder adder = moreCount;
    int capacity = Math.max(leastCapacity, capacityFor(count + (adder == null ? 0 : adder.sum())));
    if (capacity > old.buckets.length || (mayShrink && capacity <= old.buckets.length / 4)) {
      old.finishMove(); // unless its own mover has
      Generation next = new Generation(capacity, old);
      if (CURRENT.compareAndSet(this, old, next)) {
        next.finishMove();
        do {
          recentBuckets = current.buckets;
        } while (recentBuckets != current.buckets); // another resize may have overtaken this one
      }
    }
  }

  // Buckets

  private static HashCell[] cellsIn(Object bucket) {
    return bucket instanceof HashCell only ? new HashCell[] {only} : (HashCell[]) bucket;
  }

  private static Object bucketOf(HashCell[] cells) {
    if (cells.length <= LONGEST_ARRAY) {
      return cells.length == 1 ? cells[0] : cells;
    }
    int bit = Integer.highestOneBit(cells[0].hash ^ cells[cells.length - 1].hash);
    IntFunction<Object> side =
        value ->
            bucketOf(
                Arrays.stream(cells)
                    .filter(cell -> (cell.hash & bit) == value)
                    .toArray(HashCell[]::new));
    return new Fork(bit, side.apply(0), side.apply(bit));
  }

  private static @Nullable HashCell findIn(Object bucket, int hash) {
    if (bucket instanceof HashCell only) {
      return only.hash == hash ? only : null;
    }
    if (bucket instanceof Fork fork) {
      return findIn(fork.sideOf(hash), hash);
    }
    return scan((HashCell[]) bucket, hash);
  }

  private static @Nullable HashCell scan(HashCell[] cells, int hash) {
    for (HashCell cell : cells) {
      if (cell.hash == hash) {
        return cell;
      }
    }
    return null;
  }

  /** As {@link Arrays#binarySearch(int[], int)}. */
  private static int search(HashCell[] cells, int hash) {
    int low = 0;
    for (int high = cells.length - 1; low <= high; ) {
      int middle = (low + high) >>> 1;
      int found = cells[middle].hash;
      if (found == hash) {
        return middle;
      }
      low = found < hash ? middle + 1 : low;
      high = found < hash ? high : middle - 1;
    }
    return -low - 1;
  }

  private static Object with(Object bucket, HashCell added) {
    if (bucket == EMPTY) {
      return added;
    }
    if (bucket instanceof Fork fork) {
      return fork.withSideOf(added.hash, with(fork.sideOf(added.hash), added));
    }
    HashCell[] cells = cellsIn(bucket);
    int at = -search(cells, added.hash) - 1;
    HashCell[] more = Arrays.copyOf(cells, cells.length + 1);
    System.arraycopy(cells, at, more, at + 1, cells.length - at);
    more[at] = added;
    return bucketOf(more);
  }

  private static Object without(Object bucket, HashCell gone) {
    if (bucket == gone) {
      return EMPTY;
    }
    if (bucket instanceof Fork fork) {
      return fork.withSideOf(gone.hash, without(fork.sideOf(gone.hash), gone));
    }
    HashCell[] cells = (HashCell[]) bucket;
    int at = search(cells, gone.hash);
    HashCell[] fewer = Arrays.copyOf(cells, cells.length - 1);
    System.arraycopy(cells, at + 1, fewer, at, fewer.length - at);
    return bucketOf(fewer);
  }

  private static void select(Object bucket, int capacity, int index, List<HashCell> into) {
    if (bucket instanceof Fork fork) {
      select(fork.clear, capacity, index, into);
      select(fork.set, capacity, index, into);
      return;
    }
    for (HashCell cell : cellsIn(bucket)) {
      if ((cell.hash & (capacity - 1)) == index) {
        into.add(cell);
      }
    }
  }
}
