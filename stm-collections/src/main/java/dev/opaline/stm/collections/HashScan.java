package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.HashCell;
import dev.opaline.stm.engine.HashCells;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.PairCell;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.Map.Entry;
import org.jspecify.annotations.Nullable;

/** Goes through a hash table by the buckets that it had at first, so resizing cannot confuse it. */
final class HashScan<K, V> implements AbstractTMap.Scan<K, V> {
  private final TMap<K, V> map;
  private final HashTable table;
  private final List<HashCell> batch = new ArrayList<>();

  /** The table that the batch is from; null before the first. */
  private @Nullable HashCells source;

  private int capacity = 1;
  private int nextBucket;
  private int nextCell;

  /** The keys of the last cell, as they were when the scan came to it. */
  private SameHash keys = SameHash.of(null);

  private int nextKey;
  private int hash;
  private int lastHash;
  private @Nullable Object lastKey;
  private int markedHash;
  private @Nullable Object markedKey;

  HashScan(TMap<K, V> map, HashTable table) {
    this.map = map;
    this.table = table;
  }

  @Override
  public void mark() {
    markedKey = lastKey;
    markedHash = lastHash;
  }

  @Override
  public void removeMarked() {
    Object key = requireNonNull(markedKey);
    if (map.remove(key) == null) { // it has gone, or has been changed so that no search finds it
      Steps.<@Nullable Object>join(tx -> table.removeExactly(tx, markedHash, key));
    }
  }

  @Override
  public @Nullable Entry<K, V> next() {
    Transaction tx = Transaction.running();
    HashCells cells = tx != null ? table.cells(tx) : table.cellsAlone();
    if (tx != null) {
      cells.readAdditions(tx); // each time, since an iterator may outlive an attempt
    }
    while (true) {
      if (nextKey < keys.size()) {
        Entry<K, V> entry = collidingEntry(nextKey++);
        if (entry != null) {
          return entry;
        }
      } else if (nextCell < batch.size()) {
        HashCell cell = batch.get(nextCell++);
        hash = cell.hash;
        if (tx != null && cells == source) {
          long word = cell.word();
          Object value = LoneRead.peek(cell);
          Object only = cell.keyOf(tx, word, value);
          if (only != null) {
            return entryOf(only, requireNonNull(value));
          }
        }
        Object state = stateOf(tx, cells, cell);
        if (state instanceof PairCell.Pair pair) {
          return entryOf(pair.key, pair.value);
        }
        keys = SameHash.of(state);
        nextKey = 0;
      } else if (nextBucket < capacity) {
        capacity = source == null ? cells.capacity() : capacity;
        source = cells;
        cells.collect(tx, capacity, nextBucket++, batch);
        nextCell = 0;
      } else {
        if (tx == null) {
          table.confirmRemovals();
        }
        return null;
      }
    }
  }

  private @Nullable Object stateOf(@Nullable Transaction tx, HashCells cells, HashCell cell) {
    if (tx == null) {
      return table.stateAlone(requireNonNull(source), cell);
    }
    Object state = cells == source ? HashCells.read(tx, cell) : null;
    return state != null ? state : cells.read(tx, cell.hash, null);
  }

  /** One of several keys may have been changed or removed since the scan came to their cell. */
  private @Nullable Entry<K, V> collidingEntry(int index) {
    Object key = keys.key(index);
    return Steps.<@Nullable Entry<K, V>>read(
        tx -> {
          SameHash now = SameHash.of(table.cells(tx).read(tx, hash, key));
          int at = now == keys ? index : now.indexOf(key);
          return at < 0 ? null : entryOf(now.key(at), now.value(at));
        });
  }

  private Entry<K, V> entryOf(Object key, Object value) {
    lastKey = key;
    lastHash = hash;
    return map.liveEntry(Steps.cast(key), Steps.cast(value));
  }
}
