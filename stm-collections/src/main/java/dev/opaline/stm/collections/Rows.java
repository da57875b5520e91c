package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.HashCell;
import dev.opaline.stm.engine.HashCells;
import dev.opaline.stm.engine.PairCell.Pair;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * For each key of a map, its posting in each index, or null. It goes by the very object that the
 * map holds, so it calls none of a key's methods, and works whatever has become of that.
 */
final class Rows {
  private final HashCells cells;

  Rows(CellGroup group, int expected) {
    cells = new HashCells(group, 0, expected, 0);
  }

  private static int hash(Object key) {
    return System.identityHashCode(key);
  }

  /** While no other thread knows the table. */
  void initialize(Object key, @Nullable Posting[] row) {
    HashCell cell = cells.obtain(hash(key), key);
    cells.initialize(cell, with(HashCells.initial(cell), key, row), 0);
  }

  private static Object with(@Nullable Object state, Object key, @Nullable Posting[] row) {
    return state == null ? new Pair(key, row) : SameHash.of(state).plus(key, row);
  }

  /** An empty array if the key is absent. */
  @Nullable Posting[] get(Transaction tx, Object key) {
    Object state = cells.read(tx, hash(key), key);
    if (state instanceof Pair pair && pair.key == key) {
      return Steps.cast(pair.value);
    }
    SameHash entries = SameHash.of(state);
    int index = entries.indexOfSame(key);
    return Steps.cast(index < 0 ? new Posting[0] : entries.value(index));
  }

  void put(Transaction tx, Object key, @Nullable Posting[] row) {
    HashCell cell = cells.cellToChange(tx, hash(key), key);
    Object state = HashCells.read(tx, cell);
    if (state == null || (state instanceof Pair pair && pair.key == key)) {
      tx.write(cell, new Pair(key, row));
    } else {
      SameHash entries = SameHash.of(state);
      int index = entries.indexOfSame(key);
      tx.write(cell, index < 0 ? entries.plus(key, row) : entries.withValue(index, row));
    }
  }

  /** The key must be there. */
  void remove(Transaction tx, Object key) {
    HashCell cell = cells.cellToChange(tx, hash(key), key);
    if (HashCells.read(tx, cell) instanceof SameHash several) {
      tx.write(cell, several.minus(several.indexOfSame(key)).toState());
    } else {
      cells.retire(tx, cell);
    }
  }
}
