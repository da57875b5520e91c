package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StripedSum;
import dev.opaline.stm.engine.Transaction;
import java.util.Comparator;
import java.util.Objects;
import java.util.SortedMap;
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

  final CellGroup group = new CellGroup();
  final @Nullable Comparator<?> comparator;
  final Comparator<Object> order;
  final RefCell root;
  final StripedSum size;

  /** Holds the entries of a map that no other thread changes, in its order. */
  Tree(SortedMap<?, ?> entries) {
    comparator = entries.comparator();
    order = comparator == null ? NATURAL : Steps.<Comparator<Object>>cast(comparator);
    Object[] keys = entries.keySet().stream().map(Objects::requireNonNull).toArray();
    RefCell[] cells =
        entries.values().stream()
            .map(value -> new CellGroup.Ref(group, requireNonNull(value)))
            .toArray(RefCell[]::new);
    root = group.newRoot(pileUp(new Page(true, keys, cells)));
    size = new StripedSum(group, keys.length);
  }

  /** Cuts a page of any length into pages three quarters full, and returns the root above them. */
  private Page pileUp(Page level) {
    if (level.size() <= level.limit()) {
      return level.slice(0, level.size());
    }
    int count = (level.size() - 1) / (level.limit() * 3 / 4) + 1;
    Page above = new Page(false, new Object[count], new RefCell[count]);
    for (int i = 0; i < count; i++) {
      int from = (int) ((long) level.size() * i / count);
      int to = (int) ((long) level.size() * (i + 1) / count);
      above.keys[i] = level.keys[from];
      above.cells[i] = new CellGroup.Ref(group, level.slice(from, to));
    }
    return pileUp(above);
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
    Object old = put(tx, root, key, value);
    if (old == null) {
      tx.add(size.stripe(), 1);
      Page top = page(tx, root);
      if (top.size() > top.limit()) {
        tx.write(root, pileUp(top));
      }
    }
    return old;
  }

  /** It may leave the page too large, for the caller to split. */
  private @Nullable Object put(Transaction tx, RefCell cell, Object key, Object value) {
    Page page = page(tx, cell);
    if (page.leaf) {
      int index = page.search(key, order);
      if (index >= 0) {
        Object old = tx.read(page.cells[index]);
        tx.write(page.cells[index], value);
        return old;
      }
      if (page.size() == 0) {
        order.compare(key, key); // refuses a first key that could not be compared
      }
      tx.write(cell, page.inserting(-index - 1, key, new CellGroup.Ref(group, value)));
      return null;
    }
    int index = page.childFor(key, order);
    Object old = put(tx, page.cells[index], key, value);
    if (old == null) {
      writeIfChanged(tx, cell, page, splitIfFull(tx, page, index));
    }
    return old;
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
    tx.write(at.cell(), at.page().removing(at.index()));
    for (Position up = at.parent(); up != null; up = up.parent()) {
      Page page = up.page();
      Page renamed =
          page.keys[up.index()] == at.key() // it also served as a separator
              ? page.withKey(up.index(), leastKey(tx, page.cells[up.index()]))
              : page;
      writeIfChanged(tx, up.cell(), page, mergeIfSparse(tx, renamed, up.index()));
    }
    tx.add(size.stripe(), -1);
    Page top = page(tx, root);
    if (!top.leaf && top.size() == 1) {
      tx.write(root, page(tx, top.cells[0]));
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

  private static Object leastKey(Transaction tx, RefCell cell) {
    Page page = page(tx, cell);
    return page.leaf ? page.key(0) : leastKey(tx, page.cells[0]);
  }

  /** Returns the parent as it is afterwards. */
  private Page splitIfFull(Transaction tx, Page parent, int index) {
    Page child = page(tx, parent.cells[index]);
    if (child.size() <= child.limit()) {
      return parent;
    }
    int half = child.size() / 2;
    tx.write(parent.cells[index], child.slice(0, half));
    RefCell right = new CellGroup.Ref(group, child.slice(half, child.size()));
    return parent.inserting(index + 1, child.key(half), right);
  }

  /** Returns the parent as it is afterwards. */
  private Page mergeIfSparse(Transaction tx, Page parent, int index) {
    Page child = page(tx, parent.cells[index]);
    if (child.size() >= child.limit() / 4) {
      return parent;
    }
    int left = Math.max(0, index - 1);
    Page right = page(tx, parent.cells[left + 1]);
    tx.write(parent.cells[left], page(tx, parent.cells[left]).joining(parent.key(left + 1), right));
    return splitIfFull(tx, parent.removing(left + 1), left);
  }

  private static void writeIfChanged(Transaction tx, RefCell cell, Page before, Page after) {
    if (after != before) {
      tx.write(cell, after);
    }
  }
}
