package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.HashCell;
import dev.opaline.stm.engine.HashCells;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.PairCell.Pair;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.function.ToIntFunction;
import org.jspecify.annotations.Nullable;

/**
 * A transactional hash table. Each hash code has a cell, whose state is its keys and their values.
 * An operation first reads that state, and only then compares keys; so it meets only the keys of
 * its own transaction's view, and conflicts only with operations on the same hash code.
 */
final class HashTable {

  /** It holds the {@link HashCells}, which only {@link #clear} replaces. */
  private final RefCell root;

  /** What the root held when someone last looked, which spares most operations a look there. */
  private volatile HashCells recent;

  private final int leastSize;

  /** Null for a table that is only a part of a map's index. */
  private final @Nullable CellGroup ofMap;

  /** A later entry replaces the value of an earlier one with an equal key. */
  HashTable(CellGroup group, int leastSize, List<? extends Map.Entry<?, ?>> entries) {
    this(group, leastSize, entries, false);
  }

  /** A table among the cells of a collection that has another root. It is never cleared. */
  static HashTable partOf(CellGroup group, List<? extends Map.Entry<?, ?>> entries) {
    return new HashTable(group, 0, entries, true);
  }

  private HashTable(
      CellGroup group, int leastSize, List<? extends Map.Entry<?, ?>> entries, boolean isPart) {
    this.leastSize = leastSize;
    ofMap = isPart ? null : group;
    HashCells cells = new HashCells(group, leastSize, entries.size(), 0);
    for (Map.Entry<?, ?> entry : entries) {
      Object key = entry.getKey();
      Object value = requireNonNull(entry.getValue());
      HashCell cell = cells.obtain(hash(key), key);
      SameHash before = SameHash.of(HashCells.initial(cell));
      int index = before.indexOf(key);
      SameHash after = index < 0 ? before.plus(key, value) : before.withValue(index, value);
      cells.initialize(cell, after.toState(), after.size() - before.size());
    }
    recent = cells;
    root = isPart ? new CellGroup.Ref(group, cells) : group.newRoot(cells);
  }

  static int hash(Object key) {
    int hash = key.hashCode();
    return hash ^ (hash >>> 16);
  }

  // In a block

  HashCells cells(Transaction tx) {
    HashCells cells = recent;
    return cells.tryEnter(tx, root) ? cells : enter(tx);
  }

  private HashCells enter(Transaction tx) {
    noteRecent();
    return HashCells.enter(tx, root);
  }

  private void noteRecent() {
    for (HashCells cells = committedCells(); recent != cells; cells = committedCells()) {
      recent = cells;
    }
  }

  /** To be asked after the root has been read. */
  private @Nullable Tracker tracker() {
    return Tracker.of(ofMap);
  }

  long size(Transaction tx) {
    return cells(tx).size.read(tx);
  }

  @Nullable Object get(Transaction tx, Object key) {
    int hash = hash(key);
    HashCell cell = tryFind(tx, hash);
    if (cell != null) {
      long word = cell.word();
      Object value = LoneRead.peek(cell);
      Object only = cell.keyOf(tx, word, value);
      if (only != null) {
        return SameHash.areEqual(key, only) ? value : null;
      }
    }
    return getSlowly(tx, hash, key);
  }

  /** The usual case of finding a cell; null in any other. */
  private @Nullable HashCell tryFind(Transaction tx, int hash) {
    HashCells cells = recent;
    return cells.tryEnter(tx, root) ? cells.tryFind(hash) : null;
  }

  private @Nullable Object getSlowly(Transaction tx, int hash, Object key) {
    return SameHash.valueIn(cells(tx).read(tx, hash, key), key);
  }

  /** Like {@link #get}, but a block that captures is then the only one to use the key. */
  @Nullable Object getForUpdate(Transaction tx, Object key) {
    return tx.capturesUpdates()
        ? SameHash.valueIn(HashCells.read(tx, cells(tx).cellToChange(tx, hash(key), key)), key)
        : get(tx, key);
  }

  /** What {@link #getForUpdate} would capture for a key with this hash code. */
  Cell cellOf(Transaction tx, int hash, Object key) {
    return cells(tx).use(tx, hash, key);
  }

  @Nullable Object put(Transaction tx, Object key, Object value) {
    int hash = hash(key);
    HashCell cell = tryFind(tx, hash);
    if (cell != null) {
      long word = cell.word();
      Object old = LoneRead.peek(cell);
      Object only = cell.keyOf(tx, word, old);
      if (only != null && SameHash.areEqual(key, only)) {
        Tracker tracker = tracker();
        if (tracker != null) {
          return replaceTracked(tx, tracker, cell, new Pair(only, requireNonNull(old)), value);
        }
        tx.writeFirst(cell, new Pair(only, value));
        return old;
      }
    }
    return putSlowly(tx, hash, key, value);
  }

  private static @Nullable Object replaceTracked(
      Transaction tx, Tracker tracker, HashCell cell, Pair old, Object value) {
    return tracker.change(
        tx,
        old.key,
        value,
        same -> {
          same.writeFirst(cell, new Pair(old.key, value));
          return old;
        });
  }

  private @Nullable Object putSlowly(Transaction tx, int hash, Object key, Object value) {
    HashCells cells = cells(tx);
    Tracker tracker = tracker();
    return tracker == null
        ? valueOf(store(tx, cells, hash, key, value))
        : tracker.change(tx, key, value, same -> store(same, cells, hash, key, value));
  }

  private static @Nullable Object valueOf(@Nullable Pair entry) {
    return entry == null ? null : entry.value;
  }

  /** Returns the entry that it has replaced, if any. */
  private static @Nullable Pair store(
      Transaction tx, HashCells cells, int hash, Object key, Object value) {
    HashCell cell = cells.cellToChange(tx, hash, key);
    Object state = HashCells.read(tx, cell);
    if (state == null) {
      cells.fill(tx, cell, new Pair(key, value));
    } else if (state instanceof Pair pair && SameHash.areEqual(key, pair.key)) {
      tx.write(cell, new Pair(pair.key, value));
      return pair;
    } else {
      SameHash entries = SameHash.of(state);
      int index = entries.indexOf(key);
      if (index >= 0) {
        tx.write(cell, entries.withValue(index, value).toState());
        return new Pair(entries.key(index), entries.value(index));
      }
      cell.rekey(tx, entries.plus(key, value));
    }
    tx.add(cells.size.stripe(), 1);
    return null;
  }

  @Nullable Object remove(Transaction tx, Object key) {
    int hash = hash(key);
    HashCells cells = cells(tx);
    HashCell cell = cells.find(hash);
    if (cell != null && tracker() == null) {
      long word = cell.word();
      Object old = LoneRead.peek(cell);
      Object only = cell.keyOf(tx, word, old);
      if (only != null && SameHash.areEqual(key, only)) {
        cells.retire(tx, cell);
        tx.add(cells.size.stripe(), -1);
        return old;
      }
    }
    boolean mayLack = cell == null || LoneRead.peek(cell) == null || tx.isReadOnly();
    if (mayLack && !tx.capturesUpdates() && get(tx, key) == null) {
      return null; // without linking a cell
    }
    return removeFound(tx, hash, key, entries -> entries.indexOf(key));
  }

  /** Removes this very key, which had that hash code, without calling any of its methods. */
  @Nullable Object removeExactly(Transaction tx, int hash, Object key) {
    return removeFound(tx, hash, key, entries -> entries.indexOfSame(key));
  }

  /** The same for a key whose value passes the test, if one does. */
  @Nullable Object removeValue(Transaction tx, int hash, Predicate<Object> test) {
    return removeFound(tx, hash, null, entries -> entries.find(i -> test.test(entries.value(i))));
  }

  private @Nullable Object removeFound(
      Transaction tx, int hash, @Nullable Object askedFor, ToIntFunction<SameHash> finder) {
    HashCells cells = cells(tx);
    HashCell cell = cells.cellToChange(tx, hash, askedFor);
    SameHash entries = SameHash.of(HashCells.read(tx, cell));
    int index = finder.applyAsInt(entries);
    if (index < 0) {
      return null;
    }
    Tracker tracker = tracker();
    return tracker == null
        ? removeAt(tx, cells, cell, entries, index).value
        : tracker.change(
            tx, entries.key(index), null, same -> removeAt(same, cells, cell, entries, index));
  }

  private static Pair removeAt(
      Transaction tx, HashCells cells, HashCell cell, SameHash entries, int index) {
    if (entries.size() == 1) {
      cells.retire(tx, cell);
    } else {
      cell.rekey(tx, entries.minus(index).toState());
    }
    tx.add(cells.size.stripe(), -1);
    return new Pair(entries.key(index), entries.value(index));
  }

  void clear(Transaction tx) {
    if (size(tx) != 0) {
      HashCells old = cells(tx);
      old.replaceBy(tx, new HashCells(old.group, leastSize, 0, tx.birth()));
      Subtask.afterEachEnd(tx, this::noteRecent); // or the old entries would be kept
    }
  }

  // Outside a block

  /** The committed table, once no hold of another thread keeps this one out. */
  HashCells cellsAlone() {
    long rootWord = LoneRead.settledWord(root);
    HashCells cells = committedCells();
    return LoneRead.accepts(root, rootWord) ? cells : Steps.read(this::cells);
  }

  /** Comes before a scan outside a block says that there are no more keys. */
  void confirmRemovals() {
    if (!LoneRead.accepts(root, LoneRead.settledWord(root))) {
      Steps.read(tx -> cells(tx).catchUp(tx)); // which waits for a store to sync them
    }
  }

  private HashCells committedCells() {
    return Steps.cast(LoneRead.peek(root));
  }

  @Nullable Object getAlone(Object key) {
    int hash = hash(key);
    long rootWord = LoneRead.settledWord(root);
    HashCell cell = committedCells().find(hash);
    if (cell == null) {
      if (LoneRead.accepts(root, rootWord)) {
        return null;
      }
    } else {
      long word = LoneRead.settledWord(cell);
      Object value = LoneRead.peek(cell);
      Object only = cell.peekKey();
      if (value != null && only != null && LoneRead.accepts(cell, word)) {
        // The key may hold state of its own, so it must still be in the map after equals has run.
        boolean equal = SameHash.areEqual(key, only);
        if ((key == only || LoneRead.accepts(cell, word)) && LoneRead.accepts(root, rootWord)) {
          return equal ? value : null;
        }
      }
    }
    return Steps.<@Nullable Object>read(tx -> get(tx, key));
  }

  /** The pair of an equal key that the cell held at one moment; null if that is not plain. */
  private static @Nullable Pair pairAlone(@Nullable HashCell cell, Object key) {
    if (cell == null) {
      return null;
    }
    long word = LoneRead.settledWord(cell);
    Object value = LoneRead.peek(cell);
    Object only = cell.peekKey();
    boolean isPlain = value != null && only != null && LoneRead.accepts(cell, word);
    return isPlain && SameHash.areEqual(key, requireNonNull(only))
        ? new Pair(requireNonNull(only), requireNonNull(value))
        : null;
  }

  @Nullable Object putAlone(Object key, Object value) {
    int hash = hash(key);
    HashCells cells = committedCells();
    HashCell cell = cells.find(hash);
    if (tracker() != null) {
      return Steps.<@Nullable Object>join(tx -> put(tx, key, value)); // it would fail below
    }
    if (cell == null) {
      if (cells.tryFill(cells.obtain(hash, key), new Pair(key, value))) {
        return null;
      }
    } else {
      long word = LoneRead.settledWord(cell);
      Object old = LoneRead.peek(cell);
      Object only = cell.peekKey();
      if (old != null
          && only != null
          && LoneRead.accepts(cell, word)
          && SameHash.areEqual(key, only)
          && cells.tryReplace(cell, old, new Pair(only, value))) {
        return old;
      }
    }
    return Steps.<@Nullable Object>join(tx -> put(tx, key, value));
  }

  @Nullable Object removeAlone(Object key) {
    HashCells cells = committedCells();
    HashCell cell = cells.find(hash(key));
    Pair old = pairAlone(cell, key);
    if (cell == null || old == null) {
      if (getAlone(key) == null) {
        return null;
      }
    } else if (cells.tryRetire(cell, old)) {
      return old.value;
    }
    return Steps.<@Nullable Object>join(tx -> remove(tx, key));
  }

  /** What the hash code of a cell that was found a moment ago has now. */
  @Nullable Object stateAlone(HashCells cells, HashCell cell) {
    long rootWord = LoneRead.settledWord(root);
    long word = LoneRead.settledWord(cell);
    Object value = LoneRead.peek(cell);
    Object only = cell.peekKey();
    boolean isPlain = value != null && only != null && cells == committedCells();
    return isPlain && LoneRead.accepts(cell, word) && LoneRead.accepts(root, rootWord)
        ? new Pair(requireNonNull(only), requireNonNull(value))
        : Steps.<@Nullable Object>read(tx -> cells(tx).read(tx, cell.hash, null));
  }
}
