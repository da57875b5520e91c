package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A fixed number of cells, each holding a {@link Bin}: one generation of a {@link HashTable}.
 *
 * <p>Once a commit has replaced a generation, nothing commits to it any more, since every writer
 * has read which one is current. So its successor can take over its entries outside any
 * transaction, bucket by bucket, on whichever thread needs one first.
 */
final class Buckets {
  private final CellGroup group;
  private final CellGroup.@Nullable Ref[] cells;

  /** Where a bucket without a cell finds its entries. If this is null, it has none. */
  private volatile @Nullable Buckets predecessor;

  Buckets(CellGroup group, int capacity, @Nullable Buckets predecessor) {
    this.group = group;
    this.predecessor = predecessor;
    cells = new CellGroup.Ref[capacity];
  }

  /** Holds the entries from the start. A later one replaces an earlier one with an equal key. */
  static Buckets of(CellGroup group, int capacity, List<Bin> entries) {
    @Nullable Bin[] bins = new Bin[capacity];
    for (Bin entry : entries) {
      int i = entry.hash & (capacity - 1);
      Bin same = Bin.find(bins[i], entry.hash, entry.key);
      bins[i] =
          same != null
              ? Bin.replace(bins[i], same, entry.value)
              : Bin.insert(bins[i], new Bin(entry.hash, entry.key, entry.value));
    }
    Buckets buckets = new Buckets(group, capacity, null);
    for (int i = 0; i < capacity; i++) {
      buckets.cells[i] = bins[i] == null ? null : group.new Ref(bins[i]);
    }
    return buckets;
  }

  int capacity() {
    return cells.length;
  }

  RefCell cell(int hash) {
    int index = hash & (cells.length - 1);
    RefCell cell = LazyCells.peek(cells, index);
    return cell != null ? cell : LazyCells.install(cells, index, group.new Ref(inherited(index)));
  }

  /** Like {@link #cell}, but null instead of making a cell for a bucket that is empty. */
  @Nullable RefCell cellIfAny(int hash) {
    // The predecessor first: it is dropped only after every cell has been made.
    return predecessor != null ? cell(hash) : LazyCells.peek(cells, hash & (cells.length - 1));
  }

  /** Adds the entries that a table of another capacity would have in bucket {@code index}. */
  void collect(Transaction tx, int capacity, int index, List<Bin> into) {
    for (int i = index & (cells.length - 1); i < cells.length; i += capacity) {
      Bin.collect((Bin) tx.read(cell(i)), capacity - 1, index, into);
    }
  }

  /** Like {@link #collect}, for a generation that no transaction can write any more, or yet. */
  void collectCommitted(int capacity, int index, List<Bin> into) {
    for (int i = index & (cells.length - 1); i < cells.length; i += capacity) {
      RefCell cell = LazyCells.peek(cells, i);
      if (cell != null) {
        LoneRead.settledWord(cell); // waits out a commit that began before the change of generation
        Bin.collect((Bin) LoneRead.peek(cell), capacity - 1, index, into);
      }
    }
  }

  private @Nullable Bin inherited(int index) {
    Buckets from = predecessor;
    if (from == null) {
      return null;
    }
    List<Bin> entries = new ArrayList<>(2);
    from.collectCommitted(cells.length, index, entries);
    return Bin.of(entries);
  }

  /** Takes over all that is left, and lets the predecessor go. */
  void finishMove() {
    for (int i = 0; i < cells.length && predecessor != null; i++) {
      Bin bin = LazyCells.peek(cells, i) == null ? inherited(i) : null;
      if (bin != null) {
        LazyCells.install(cells, i, group.new Ref(bin));
      }
    }
    predecessor = null;
  }
}
