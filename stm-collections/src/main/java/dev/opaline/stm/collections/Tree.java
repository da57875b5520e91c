package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StripedSum;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.SortedMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A transactional B+ tree. Each {@link Page} lies in a cell of its own, so a change rewrites one
 * leaf, and its parent only when it splits or merges or loses its least key. Each value has a cell
 * too, so replacing one conflicts with no other key.
 *
 * <p>Keys are compared only on the way down, before anything is written.
 */
final class Tree {
  static final Comparator<Object> NATURAL =
      (a, b) -> Steps.<Comparable<Object>>cast(a).compareTo(b);

  final CellGroup group;
  final @Nullable Comparator<?> comparator;
  final Comparator<Object> order;
  final RefCell root;
  final StripedSum size;

  /** Null for a tree that is only a part of a map's index. */
  private final @Nullable CellGroup ofMap;

  /** Its entries, for those who wait to take one. */
  final class Entries extends Supply {
    @Override
    protected Cell gate() {
      return root;
    }

    @Override
    protected Cell[] cells() {
      return Stream.concat(Stream.of(root), size.cells().stream()).toArray(Cell[]::new);
    }

    @Override
    protected long count() {
      return size.estimate();
    }
  }

  /** Holds the entries of a map that no other thread changes, in its order. */
  Tree(SortedMap<?, ?> entries) {
    group = ofMap = new CellGroup();
    comparator = entries.comparator();
    order = comparator == null ? NATURAL : Steps.<Comparator<Object>>cast(comparator);
    Object[] keys = entries.keySet().stream().map(Objects::requireNonNull).toArray();
    RefCell[] cells =
        entries.values().stream()
            .map(value -> new CellGroup.Ref(group, requireNonNull(value)))
            .toArray(RefCell[]::new);
    root = group.newRoot(pileUp(Page.of(true, keys, cells), 0));
    size = new StripedSum(group, keys.length);
  }

  /** A tree among the cells of a collection that has another root. Each key is its own cell. */
  Tree(CellGroup group, Comparator<Object> order, List<? extends RefCell> sorted) {
    this.group = group;
    this.order = order;
    comparator = order;
    ofMap = null;
    Page all = Page.of(true, sorted.toArray(), sorted.toArray(RefCell[]::new));
    root = new CellGroup.Ref(group, pileUp(all, 0));
    size = new StripedSum(group, sorted.size());
  }

  /** Cuts a page of any length into pages three quarters full, and returns the root above them. */
  private Page pileUp(Page level, long birth) {
    if (level.size() <= level.limit()) {
      return level.slice(0, level.size());
    }
    int count = (level.size() - 1) / (level.limit() * 3 / 4) + 1;
    @Nullable Object[] keys = new Object[count];
    RefCell[] cells = new RefCell[count];
    for (int i = 0; i < count; i++) {
      int from = (int) ((long) level.size() * i / count);
      int to = (int) ((long) level.size() * (i + 1) / count);
      keys[i] = level.keys[from];
      cells[i] = new CellGroup.Ref(group, level.slice(from, to), birth);
    }
    return pileUp(Page.of(false, keys, cells), birth);
  }

  static Page page(Transaction tx, RefCell cell) {
    return Steps.cast(tx.read(cell));
  }

  /** The cell of the key's value, if the key is there. */
  @Nullable RefCell find(Transaction tx, Object key) {
    Page page = page(tx, root);
    while (!page.leaf) {
      page = page(tx, page.cells[page.childFor(key, order)]);
    }
    int index = page.search(key, order);
    return index < 0 ? null : page.cells[index];
  }

  @Nullable Object put(Transaction tx, Object key, Object value) {
    Position at = Position.descend(tx, this, key);
    Page page = at.page();
    if (at.index() >= 0) {
      Object old = at.value(tx);
      tx.write(page.cells[at.index()], value);
      report(tx, at.key(), old, value);
      return old;
    }
    if (page.size() == 0) {
      order.compare(key, key); // refuses a first key that could not be compared
    }
    insert(tx, at, key, new CellGroup.Ref(group, value, tx.birth()));
    report(tx, key, null, value);
    return null;
  }

  /** The callers of a map's tree undo the change if this throws. */
  private void report(Transaction tx, Object key, @Nullable Object before, @Nullable Object after) {
    Tracker tracker = Tracker.of(ofMap);
    if (tracker != null) {
      tracker.changed(tx, key, before, after);
    }
  }

  /** Adds a key where {@link Position#descend} has not found it. */
  void insert(Transaction tx, Position gap, Object key, RefCell cell) {
    Position at = gap;
    Page page = at.page().inserting(-at.index() - 1, key, cell);
    for (Position up = at.parent(); up != null && page.isOverfull(); up = up.parent()) {
      page = split(tx, up.page(), up.index(), page);
      at = up;
    }
    tx.write(at.cell(), page.isOverfull() ? pileUp(page, tx.birth()) : page);
    count(tx, 1);
  }

  @Nullable Object remove(Transaction tx, Object key) {
    Position at = Position.descend(tx, this, key);
    if (at.index() < 0) {
      return null;
    }
    Object old = at.value(tx);
    removeAt(tx, at);
    return old;
  }

  /** Compares no keys, so it works whatever has become of their order. */
  void removeAt(Transaction tx, Position at) {
    Page child = at.page().removing(at.index());
    tx.write(at.cell(), child);
    for (Position up = at.parent(); up != null; up = up.parent()) {
      Page page = up.page();
      if (page.keys[up.index()] == at.key()) { // it also served as a separator
        page = page.withKey(up.index(), leastKey(tx, child));
      }
      if (child.size() < child.limit() / 4) {
        page = merge(tx, page, Math.max(0, up.index() - 1));
      }
      if (page != up.page()) {
        tx.write(up.cell(), page);
      }
      child = page;
    }
    count(tx, -1);
    if (!child.leaf && child.size() == 1) {
      tx.write(root, page(tx, child.cells[0]));
    }
    Tracker tracker = Tracker.of(ofMap);
    if (tracker != null) {
      tracker.changed(tx, at.key(), at.value(tx), null);
    }
  }

  /** Nobody asks for the size of an index. */
  private void count(Transaction tx, int added) {
    if (ofMap != null) {
      tx.add(size.stripe(), added);
    }
  }

  /** Looks for this very key without comparing, for when a search has missed it. */
  @Nullable Position walkTo(Transaction tx, Object key) {
    Position at = Position.seek(tx, this, null, true, false);
    while (at != null && at.key() != key) {
      at = at.next(tx, false);
    }
    return at;
  }

  void clear(Transaction tx) {
    tx.write(root, Page.EMPTY);
    size.reset(tx);
  }

  private static Object leastKey(Transaction tx, Page page) {
    return page.leaf ? page.key(0) : leastKey(tx, page(tx, page.cells[0]));
  }

  /** Puts the two halves of {@code child} at this index, and returns the parent as it then is. */
  private Page split(Transaction tx, Page parent, int index, Page child) {
    int half = child.size() / 2;
    tx.write(parent.cells[index], child.slice(0, half));
    RefCell right = new CellGroup.Ref(group, child.slice(half, child.size()), tx.birth());
    return parent.inserting(index + 1, child.key(half), right);
  }

  /** Joins the child at {@code left} with the next, and returns the parent as it then is. */
  private Page merge(Transaction tx, Page parent, int left) {
    Page right = page(tx, parent.cells[left + 1]);
    Page both = page(tx, parent.cells[left]).joining(parent.key(left + 1), right);
    if (both.isOverfull()) {
      return split(tx, parent.removing(left + 1), left, both);
    }
    tx.write(parent.cells[left], both);
    return parent.removing(left + 1);
  }
}
