package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.agrona.BitUtil;
import dev.opaline.stm.agrona.collections.IntArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * The values that commits have overwritten while one snapshot was open: a log that writers append
 * to, and an index that the snapshot's thread builds as far as it needs.
 *
 * <p>The log is in arrays, not nodes, so the reader fetches many entries with one cache miss. Its
 * stores are plain. The reader looks for a cell only after it has seen that cell's new lock word,
 * which was released after the entry was written; of other entries it trusts nothing but a hash.
 */
final class OldValues {
  /** Chunk {@code k} holds {@code FIRST << k} entries. */
  private static final int FIRST = 64;

  private static final int CHUNKS = 24;

  private final AtomicInteger reserved = new AtomicInteger();
  private final AtomicReferenceArray<@Nullable Chunk> chunks = new AtomicReferenceArray<>(CHUNKS);

  private final SlotValue slots = new SlotValue(null, 0);

  /**
   * A slot's old value, and a node of a hash trie that only grows. It is filled under the lock bit,
   * where a {@code ConcurrentHashMap} would enter a monitor.
   */
  private static final class SlotValue extends Value {
    private final @Nullable Cell cell;
    private final int index;
    private final AtomicReferenceArray<@Nullable SlotValue> children =
        new AtomicReferenceArray<>(4);

    SlotValue(@Nullable Cell cell, int index) {
      this.cell = cell;
      this.index = index;
    }
  }

  private static final class Chunk {
    /** 0 where an entry is not written yet. */
    final int[] hashes;

    final @Nullable Cell[] cells;
    final long[] bits;
    final @Nullable Object[] refs;

    Chunk(int size) {
      hashes = new int[size];
      cells = new Cell[size];
      bits = new long[size];
      refs = new Object[size];
    }
  }

  /** Saves the locked cells that are still as they were at {@code version}. */
  void save(Write[] entries, int size, long version) {
    int count = 0;
    for (int i = 0; i < size; i++) {
      Write write = entries[i];
      if (write.slots != null) {
        saveSlot(write.cell, write.slots, requireNonNull(write.target), write.index);
      }
      count += isDue(write, version) ? 1 : 0;
    }
    int position = count == 0 ? 0 : reserved.getAndAdd(count);
    for (int i = 0; i < size; i++) {
      if (isDue(entries[i], version)) {
        store(position++, entries[i].cell);
      }
    }
  }

  private static boolean isDue(Write write, long version) {
    Cell cell = write.cell;
    return write.locks
        && LockWord.version(cell.word) <= version
        && (cell instanceof LongCell || cell instanceof RefCell)
        && cell.hasHistory()
        && !(cell instanceof PairCell pair && pair.ref == null);
  }

  /** The cell's version says nothing of one slot, so the first value that is saved stays. */
  private void saveSlot(Cell cell, Slots access, Object target, int index) {
    if (!cell.isInitializing() && findSlot(cell, index, null) == null) {
      SlotValue old = new SlotValue(cell, index);
      access.load(target, index, old);
      findSlot(cell, index, old);
    }
  }

  /** Returns the slot's node; if there is none, adds and returns {@code fresh}. */
  private @Nullable SlotValue findSlot(Cell cell, int index, @Nullable SlotValue fresh) {
    SlotValue node = slots;
    for (int path = (SlotCell.hashOf(cell) + index) * 0x9E37_79B9;
        ;
        path = Integer.rotateLeft(path, 2)) {
      SlotValue child =
          fresh == null
              ? node.children.get(path >>> 30)
              : node.children.compareAndExchange(path >>> 30, null, fresh);
      if (child == null || (child.cell == cell && child.index == index)) {
        return child == null ? fresh : child;
      }
      node = child;
    }
  }

  /** Links the code that saves a slot. */
  static void linkAhead(Cell cell) {
    new OldValues().findSlot(cell, 0, new SlotValue(cell, 0));
  }

  private void store(int position, Cell cell) {
    int k = chunkOf(position);
    if (k >= CHUNKS) {
      throw new OutOfMemoryError("A snapshot keeps too many old values");
    }
    if (chunks.get(k) == null) {
      chunks.compareAndSet(k, null, new Chunk(FIRST << k));
    }
    Chunk chunk = requireNonNull(chunks.get(k));
    int i = offsetOf(position);
    if (cell instanceof LongCell primitive) {
      chunk.bits[i] = primitive.bits;
    } else {
      chunk.refs[i] = cell instanceof PairCell pair ? pair.loadState() : ((RefCell) cell).ref;
    }

    chunk.cells[i] = cell;
    chunk.hashes[i] = hashOf(cell);
  }

  /** How many positions writers have reserved. */
  int size() {
    return reserved.get();
  }

  /** Null if its writer is not known to have got that far. */
  @Nullable Cell cellAt(int position) {
    Chunk chunk = chunkOf(position) < CHUNKS ? chunks.get(chunkOf(position)) : null;
    return chunk == null ? null : chunk.cells[offsetOf(position)];
  }

  private static int hashOf(Cell cell) {
    return System.identityHashCode(cell) | Integer.MIN_VALUE;
  }

  private static int chunkOf(int position) {
    return Integer.numberOfLeadingZeros(FIRST) - Integer.numberOfLeadingZeros(position + FIRST);
  }

  private static int offsetOf(int position) {
    return position + FIRST - Integer.highestOneBit(position + FIRST);
  }

  /** The reader's side. It lies apart from the memory that writers change. */
  final class Index {
    private final @Nullable Chunk[] known = new Chunk[CHUNKS];

    /** Open addressing; a bucket holds an entry's hash above one more than its position. */
    private long[] buckets = new long[4 * FIRST];

    /** The entries below this position are in the index, or else among the gaps. */
    private int scanned;

    /** Positions that their writers had reserved but not yet filled. */
    private final IntArrayList gaps = new IntArrayList(0, -1);

    /** Copies the slot's old value, and says whether there is one. */
    boolean find(Cell cell, int slot, Value into) {
      Value old = findSlot(cell, slot, null);
      if (old != null) {
        into.set(old.bits, old.ref);
      }
      return old != null;
    }

    /** Copies the cell's old value, and says whether there is one. */
    boolean find(Cell cell, Value into) {
      int hash = hashOf(cell);
      if (lookUp(cell, hash, into)) {
        return true;
      }
      for (int i = gaps.size() - 1; i >= 0; i--) {
        int filled = index(gaps.getInt(i));
        if (filled != 0) {
          gaps.fastUnorderedRemove(i);
          if (filled == hash && lookUp(cell, hash, into)) {
            return true;
          }
        }
      }
      while (true) {
        int found = index(scanned);
        if (found == 0) {
          if (scanned >= reserved.get()) {
            return false;
          }
          gaps.addInt(scanned);
        }
        scanned++;
        if (found == hash && lookUp(cell, hash, into)) {
          return true;
        }
      }
    }

    private boolean lookUp(Cell cell, int hash, Value into) {
      int mask = buckets.length - 1;
      for (int bucket = hash & mask; buckets[bucket] != 0; bucket = (bucket + 1) & mask) {
        if ((int) (buckets[bucket] >> 32) == hash) {
          int position = (int) buckets[bucket] - 1;
          Chunk chunk = requireNonNull(known[chunkOf(position)]);
          int i = offsetOf(position);
          if (chunk.cells[i] == cell) {
            into.bits = chunk.bits[i];
            into.ref = chunk.refs[i];
            return true;
          }
        }
      }
      return false;
    }

    /** Adds an entry to the index, and returns its hash; 0 if it is not written yet. */
    private int index(int position) {
      int k = chunkOf(position);
      if (k < CHUNKS && known[k] == null) {
        known[k] = chunks.get(k);
      }
      Chunk chunk = k < CHUNKS ? known[k] : null;
      int hash = chunk == null ? 0 : chunk.hashes[offsetOf(position)];
      if (hash != 0) {
        if (scanned >= buckets.length / 2) {
          grow();
        }
        insert(buckets, ((long) hash << 32) | (position + 1));
      }
      return hash;
    }

    private void grow() {
      long[] larger = new long[BitUtil.findNextPositivePowerOfTwo(Math.multiplyExact(scanned, 4))];
      for (long entry : buckets) {
        if (entry != 0) {
          insert(larger, entry);
        }
      }
      buckets = larger;
    }

    private static void insert(long[] buckets, long entry) {
      int mask = buckets.length - 1;
      int bucket = (int) (entry >> 32) & mask;
      while (buckets[bucket] != 0 && buckets[bucket] != entry) {
        bucket = (bucket + 1) & mask;
      }
      buckets[bucket] = entry;
    }
  }
}
