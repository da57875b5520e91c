package dev.opaline.stm.collections;

import static dev.opaline.stm.engine.KeyCell.RETIRED;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.KeyCell;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StripedSum;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A transactional hash table in which each key has a cell of its own, so operations on different
 * keys share nothing but additions to the size. The {@link HashIndex} that finds the cells is not
 * transactional, and three rules make up for that.
 *
 * <ol>
 *   <li>A key's cell is linked, vacant, before any attempt fills it, and unlinked only once it is
 *       retired. So a key that is not in the index is not in the map at that moment.
 *   <li>An attempt that finds no cell reads the key's <em>gap</em>, and looks again. One that fills
 *       a cell adds to that gap. So the first either finds the cell or conflicts with the second.
 *   <li>A key may have been there at an attempt's read version, and gone since. So an attempt that
 *       finds a key absent catches up with the last cell that was unlinked; see {@link Vacancies}.
 * </ol>
 */
final class HashTable {
  private final CellGroup group;

  /** It never changes. Every operation reads it, to meet a hold or an owner. */
  private final RefCell root;

  private final HashIndex index;
  private final Vacancies vacancies;
  final StripedSum size;

  /** A later entry replaces an earlier one with an equal key. */
  HashTable(CellGroup group, int expected, List<? extends Map.Entry<?, ?>> entries) {
    this.group = group;
    root = group.newRoot(this);
    index = new HashIndex(expected, entries.size());
    int count = 0;
    for (Map.Entry<?, ?> entry : entries) {
      Object value = requireNonNull(entry.getValue());
      KeyCell made = new KeyCell(group, hash(entry.getKey()), entry.getKey(), value);
      KeyCell linked = index.link(made);
      LoneWrite.initialize(linked, value);
      count += linked == made ? 1 : 0;
    }
    size = new StripedSum(group, count);
    vacancies = new Vacancies(group, index);
  }

  private static int hash(Object key) {
    int hash = key.hashCode();
    return hash ^ (hash >>> 16);
  }

  // In a block

  @Nullable Object get(Transaction tx, Object key) {
    int hash = hash(key);
    group.enter(tx);
    KeyCell cell = index.find(hash, key);
    Object value = cell == null ? null : tx.read(cell);
    return value != null && value != RETIRED ? value : valueOf(tx, locate(tx, hash, key, false));
  }

  /** Like {@link #get}, but a block that captures is then the only one to use the key. */
  @Nullable Object getForUpdate(Transaction tx, Object key) {
    return valueOf(tx, locate(tx, hash(key), key, true));
  }

  /** Like {@link #getForUpdate}, for a key that will be put if it is absent. */
  @Nullable Object getToPut(Transaction tx, Object key) {
    return tx.isReadOnly() ? get(tx, key) : valueOf(tx, cellToPut(tx, hash(key), key));
  }

  @Nullable Object put(Transaction tx, Object key, Object value) {
    int hash = hash(key);
    group.enter(tx);
    KeyCell cell = index.find(hash, key);
    if (cell != null && LoneRead.peek(cell) != null) { // not vacant at a glance
      tx.captureForUpdate(cell);
      Object old = present(tx.replace(cell, value, RETIRED));
      if (old != null) {
        return old;
      }
    }
    return putSlowly(tx, hash, key, value);
  }

  private @Nullable Object putSlowly(Transaction tx, int hash, Object key, Object value) {
    tx.requireWritable();
    KeyCell cell = cellToPut(tx, hash, key);
    Object old = tx.replace(cell, value, RETIRED);
    if (old != null) {
      return old;
    }
    cell.fill(tx, key, value);
    tx.add(size.stripe(), 1);
    // Whoever missed a cell that has been filled before has conflicted with that commit.
    LongCell gap = cell.isNew() ? vacancies.gapIfAny(hash) : null;
    if (gap != null) {
      tx.add(gap, 0);
    }
    return null;
  }

  @Nullable Object remove(Transaction tx, Object key) {
    KeyCell cell = locate(tx, hash(key), key, true);
    Object old = valueOf(tx, cell);
    if (cell != null && old != null) {
      vacate(tx, cell);
    }
    return old;
  }

  void clear(Transaction tx) {
    tx.requireWritable();
    tx.captureForUpdate(root);
    size.read(tx);
    List<KeyCell> cells = new ArrayList<>();
    collect(tx, 1, 0, cells);
    for (KeyCell cell : cells) {
      removeCell(tx, cell);
    }
  }

  /** Returns whether the cell had a value. */
  boolean removeCell(Transaction tx, KeyCell cell) {
    tx.captureForUpdate(cell);
    boolean present = present(tx.read(cell)) != null;
    if (present) {
      vacate(tx, cell);
    }
    return present;
  }

  private void vacate(Transaction tx, KeyCell cell) {
    tx.write(cell, null);
    tx.add(size.stripe(), -1);
    vacancies.tidyAfter(tx, cell);
    index.loosen(cell);
  }

  private static @Nullable Object valueOf(Transaction tx, @Nullable KeyCell cell) {
    return cell == null ? null : tx.read(cell);
  }

  static @Nullable Object present(@Nullable Object value) {
    return value == RETIRED ? null : value;
  }

  /** The key's cell, read and not retired; or null, and the attempt has read that there is none. */
  private @Nullable KeyCell locate(Transaction tx, int hash, Object key, boolean forUpdate) {
    group.enter(tx);
    for (boolean gapIsRead = !tx.logsReads(); ; ) {
      KeyCell cell = index.find(hash, key);
      if (cell != null) {
        if (forUpdate && cell.isNew() && tx.runsOnce() && !HashIndex.isValue(key)) {
          // The cell may yet be retired, and two blocks that shared the gap could not both take it.
          tx.captureForUpdate(vacancies.gap(hash));
        }
        if (settle(tx, cell, forUpdate)) {
          return cell;
        }
      } else if (gapIsRead) {
        vacancies.catchUp(tx);
        return null;
      } else if (tx.runsOnce() && HashIndex.isValue(key)) {
        link(tx, hash, key); // it cannot give way, so it should not meet other keys at a gap
      } else {
        LongCell gap = vacancies.gap(hash);
        if (forUpdate) {
          tx.captureForUpdate(gap);
        }
        tx.read(gap);
        gapIsRead = true;
      }
    }
  }

  /** The key's cell, read and not retired; a vacant one is linked if need be. */
  private KeyCell cellToPut(Transaction tx, int hash, Object key) {
    group.enter(tx);
    while (true) {
      KeyCell cell = index.find(hash, key);
      if (cell == null) {
        queueAtGap(tx, hash);
        cell = link(tx, hash, key);
      }
      if (settle(tx, cell, true)) {
        return cell;
      }
    }
  }

  private KeyCell link(Transaction tx, int hash, Object key) {
    KeyCell vacant = new KeyCell(group, hash, key, null);
    vacancies.tidyAfter(tx, vacant);
    return index.link(vacant);
  }

  /** Reads the cell; returns false, once it is out of the way, if it is retired. */
  private boolean settle(Transaction tx, KeyCell cell, boolean forUpdate) {
    if (forUpdate && tx.capturesUpdates()) {
      if (cell.isNew()) {
        queueAtGap(tx, cell.hash);
      }
      tx.captureForUpdate(cell);
    }
    Object value = tx.read(cell);
    if (value == RETIRED) {
      vacancies.unlink(cell);
    } else if (value == null) {
      vacancies.catchUp(tx);
    }
    return value != RETIRED;
  }

  /**
   * A block that has missed the key for update has captured its gap, and will want its cell next.
   * So others take the two in the same order.
   */
  private void queueAtGap(Transaction tx, int hash) {
    if (tx.capturesUpdates()) {
      tx.captureToAdd(vacancies.gap(hash));
    }
  }

  int capacity() {
    return index.capacity();
  }

  /**
   * Makes the attempt conflict with every addition. The size is the cheaper way, but writers take
   * it after their cell, and a block that cannot give way must take the two in their order.
   */
  void readKeySet(Transaction tx) {
    if (tx.runsOnce()) {
      group.enter(tx);
      vacancies.readAllGaps(tx);
    } else {
      size.watch(tx);
    }
  }

  /**
   * Adds the cells that a table of this capacity would have in that bucket. After {@link
   * #readKeySet}, no key that the attempt could see is missing.
   */
  void collect(@Nullable Transaction tx, int capacity, int bucket, List<KeyCell> into) {
    index.collect(capacity, bucket, into);
    if (tx != null) {
      vacancies.catchUp(tx);
    } else if (!LoneRead.accepts(root, LoneRead.settledWord(root))) {
      Steps.read(size::read); // waits for a holder, or refuses a stranger
      into.clear();
      index.collect(capacity, bucket, into);
    }
  }

  // Outside a block

  @Nullable Object getAlone(Object key) {
    int hash = hash(key);
    long rootWord = LoneRead.settledWord(root);
    KeyCell cell = index.find(hash, key);
    long word = cell == null ? 0 : LoneRead.settledWord(cell);
    Object value = cell == null ? null : LoneRead.peek(cell);
    if ((cell == null || LoneRead.accepts(cell, word)) && LoneRead.accepts(root, rootWord)) {
      return present(value);
    }
    return Steps.<@Nullable Object>read(tx -> get(tx, key));
  }

  /** What a cell that was found a moment ago holds now. */
  @Nullable Object valueAlone(KeyCell cell) {
    long rootWord = LoneRead.settledWord(root);
    long word = LoneRead.settledWord(cell);
    Object value = LoneRead.peek(cell);
    return LoneRead.accepts(cell, word) && LoneRead.accepts(root, rootWord)
        ? present(value)
        : getAlone(cell.key());
  }

  @Nullable Object putAlone(Object key, Object value) {
    int hash = hash(key);
    KeyCell cell = index.find(hash, key);
    Object old = cell == null ? null : present(LoneRead.peek(cell));
    if (cell != null && old != null && LoneWrite.trySwap(root, cell, old, value, null, 0)) {
      return old;
    }
    KeyCell made =
        cell == null && vacancies.gapIfAny(hash) == null
            ? new KeyCell(group, hash, key, null)
            : null;
    if (made != null && index.link(made) == made && tryFill(made, value)) {
      return null;
    }
    return Steps.<@Nullable Object>join(tx -> put(tx, key, value));
  }

  private boolean tryFill(KeyCell made, Object value) {
    boolean filled = false;
    try {
      // It is asked again now that the cell is linked. Adding to a gap takes a transaction.
      filled =
          vacancies.gapIfAny(made.hash) == null
              && LoneWrite.trySwap(root, made, null, value, size.stripe(), 1);
      return filled;
    } finally {
      if (!filled) {
        vacancies.tidy(made);
      }
    }
  }

  @Nullable Object removeAlone(Object key) {
    KeyCell cell = index.find(hash(key), key);
    Object old = cell == null ? null : present(LoneRead.peek(cell));
    if (cell == null || old == null) {
      if (getAlone(key) == null) {
        return null;
      }
    } else if (cell.tryRetire(root, old, size.stripe())) {
      vacancies.tidy(cell);
      return old;
    }
    return Steps.<@Nullable Object>join(tx -> remove(tx, key));
  }
}
