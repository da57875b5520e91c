package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StripedSum;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/**
 * A transactional hash table: a cell that names the current {@link Buckets}, and a striped size.
 * Operations on different buckets share nothing that they write.
 *
 * <p>Resizing is housekeeping after a commit. It takes one tiny transaction, and then the thread
 * that began it moves the entries while the others carry on.
 */
final class HashTable {
  private static final int SMALLEST = 32;
  private static final int LARGEST = 1 << 30;

  private final CellGroup group;
  private final int leastCapacity;
  private final RefCell current;
  final StripedSum size;

  HashTable(CellGroup group, int expected, List<Bin> entries) {
    this.group = group;
    leastCapacity = capacityFor(expected);
    Buckets buckets =
        Buckets.of(group, Math.max(leastCapacity, capacityFor(entries.size())), entries);
    List<Bin> distinct = new ArrayList<>();
    buckets.collectCommitted(1, 0, distinct);
    current = group.newRoot(buckets);
    size = new StripedSum(group, distinct.size());
  }

  static int hash(Object key) {
    int hash = key.hashCode();
    return hash ^ (hash >>> 16);
  }

  /** The least power of two that holds so many entries at five to every four buckets. */
  private static int capacityFor(long entries) {
    long needed = Math.min(Math.max(entries - entries / 5, SMALLEST), LARGEST);
    return Integer.highestOneBit((int) needed - 1) << 1;
  }

  Buckets buckets(Transaction tx) {
    return Steps.cast(tx.read(current));
  }

  @Nullable Object get(int hash, Object key) {
    Transaction tx = Transaction.running();
    Bin found = Bin.find(tx != null ? bin(tx, hash) : binAlone(hash), hash, key);
    return found == null ? null : found.value;
  }

  private @Nullable Bin bin(Transaction tx, int hash) {
    return (Bin) tx.read(buckets(tx).cell(hash));
  }

  /** One read, which counts if the root has stayed as it was meanwhile. */
  private @Nullable Bin binAlone(int hash) {
    long rootWord = LoneRead.settledWord(current);
    Buckets buckets = Steps.cast(LoneRead.peek(current));
    RefCell cell = buckets.cellIfAny(hash);
    long word = cell == null ? 0 : LoneRead.settledWord(cell);
    Object bin = cell == null ? null : LoneRead.peek(cell);
    if ((cell == null || LoneRead.accepts(cell, word))
        && LoneRead.accepts(current, rootWord)
        && LoneRead.peek(current) == buckets) {
      return (Bin) bin;
    }
    return Steps.<@Nullable Bin>join(tx -> bin(tx, hash));
  }

  void captureForUpdate(Transaction tx, int hash) {
    if (tx.runsOnce()) {
      tx.captureForUpdate(buckets(tx).cell(hash));
    }
  }

  /**
   * Like {@link #set}, from outside a block. Adding or removing a key mostly needs no descriptor:
   * it changes the bucket and a stripe of the size, if they are still as they were.
   */
  @Nullable Object setAlone(int hash, Object key, @Nullable Object value) {
    Buckets buckets = Steps.cast(LoneRead.peek(current));
    Bin bin = binAlone(hash);
    Bin found = Bin.find(bin, hash, key);
    Object old = found == null ? null : found.value;
    if (old == value) {
      return old;
    }
    if (found == null || value == null) {
      Bin changed =
          found == null
              ? Bin.insert(bin, new Bin(hash, key, requireNonNull(value)))
              : Bin.replace(bin, found, null);
      boolean resizes = found == null ? bin != null && isCrowded(buckets, 1) : mayShrink(buckets);
      RefCell cell = buckets.cell(hash);
      LongCell stripe = size.stripe();
      if (Transaction.alone()
          .provided(current, buckets)
          .add(stripe, found == null ? 1 : -1)
          .swap(cell, bin, changed)
          .tryCommit()) {
        if (resizes) {
          resize();
        }
        return old;
      }
    }
    return Steps.<@Nullable Object>join(tx -> set(tx, hash, key, value));
  }

  /** Sets the key's value, or with null removes it, and returns the value before. */
  @Nullable Object set(Transaction tx, int hash, Object key, @Nullable Object value) {
    Buckets buckets = buckets(tx);
    RefCell cell = buckets.cell(hash);
    tx.captureForUpdate(cell);
    Bin bin = (Bin) tx.read(cell);
    Bin found = Bin.find(bin, hash, key);
    if (found != null) {
      tx.write(cell, Bin.replace(bin, found, value));
      if (value == null) {
        tx.add(size.stripe(), -1);
        if (mayShrink(buckets)) {
          Stm.afterCommit(this::resize);
        }
      }
      return found.value;
    }
    if (value != null) {
      tx.write(cell, Bin.insert(bin, new Bin(hash, key, value)));
      tx.add(size.stripe(), 1);
      if (bin != null) {
        noteCollision(tx, buckets);
      }
    }
    return null;
  }

  void clear(Transaction tx) {
    tx.write(current, new Buckets(group, leastCapacity, null));
    size.reset(tx);
  }

  private void noteCollision(Transaction tx, Buckets buckets) {
    long own = size.pending(tx);
    if (own > 4L * buckets.capacity() && buckets.capacity() < LARGEST) {
      // This attempt alone has outgrown the table, and so has touched most of it already.
      List<Bin> entries = new ArrayList<>();
      buckets.collect(tx, 1, 0, entries);
      tx.write(current, Buckets.of(group, capacityFor(2 * own), entries));
    } else if (isCrowded(buckets, own)) {
      Stm.afterCommit(this::resize);
    }
  }

  private boolean isCrowded(Buckets buckets, long more) {
    return capacityFor(size.estimate() + more) > buckets.capacity();
  }

  /** Looks only now and then, since the size lies in other threads' caches. */
  private boolean mayShrink(Buckets buckets) {
    return buckets.capacity() > 8L * leastCapacity
        && ThreadLocalRandom.current().nextInt(32) == 0
        && capacityFor(size.estimate()) <= buckets.capacity() / 8;
  }

  /** It never waits for another transaction: if one is in the way, a later call does the job. */
  private void resize() {
    Buckets old = Steps.cast(LoneRead.peek(current));
    int capacity = Math.max(leastCapacity, capacityFor(size.estimate()));
    if ((capacity <= old.capacity() && capacity > old.capacity() / 8)
        || Transaction.isBusy(current)) {
      return;
    }
    old.finishMove(); // unless its own mover has
    Buckets next = new Buckets(group, capacity, old);
    try {
      Stm.tryAtomic(
          () -> {
            Transaction tx = Transaction.acquire();
            if (buckets(tx) == old) {
              tx.write(current, next);
              Stm.afterCommit(next::finishMove);
            }
          });
    } catch (OwnershipException e) {
      // The table has changed hands since the commit, and its new owner does the job.
    }
  }
}
