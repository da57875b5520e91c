package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * A place in a {@link Tree}, with the path that leads to it.
 *
 * @param cell where the page was read
 * @param parent null at the root
 */
record Position(RefCell cell, Page page, int index, @Nullable Position parent) {
  /**
   * The first entry from {@code key} on, going up or down; null if there is none.
   *
   * @param key null to start at the end
   */
  static @Nullable Position seek(
      Transaction tx, Tree tree, @Nullable Object key, boolean inclusive, boolean down) {
    if (key == null) {
      return outermost(tx, tree.root, null, down);
    }
    Position at = descend(tx, tree, key);
    int found = at.index;
    int index = found < 0 ? -found - (down ? 2 : 1) : found + (inclusive ? 0 : down ? -1 : 1);
    return new Position(at.cell, at.page, index, at.parent).settle(tx, down);
  }

  /** The leaf that the key belongs in, with the index that {@link Page#search} gives. */
  static Position descend(Transaction tx, Tree tree, Object key) {
    Position parent = null;
    RefCell cell = tree.root;
    Page page = Tree.page(tx, cell);
    while (!page.leaf) {
      parent = new Position(cell, page, page.childFor(key, tree.order), parent);
      cell = page.cells[parent.index];
      page = Tree.page(tx, cell);
    }
    return new Position(cell, page, page.search(key, tree.order), parent);
  }

  /** The first or last entry under a cell. Only the root's page can be empty. */
  private static @Nullable Position outermost(
      Transaction tx, RefCell top, @Nullable Position parent, boolean down) {
    Position at = parent;
    for (RefCell cell = top; ; cell = at.page.cells[at.index]) {
      Page page = Tree.page(tx, cell);
      at = new Position(cell, page, down ? page.size() - 1 : 0, at);
      if (page.leaf) {
        return page.size() == 0 ? null : at;
      }
    }
  }

  @Nullable Position next(Transaction tx, boolean down) {
    return new Position(cell, page, index + (down ? -1 : 1), parent).settle(tx, down);
  }

  /** Moves from past the end of a page, or from an inner page, to an entry. */
  private @Nullable Position settle(Transaction tx, boolean down) {
    if (index < 0 || index >= page.size()) {
      return parent == null ? null : parent.next(tx, down);
    }
    return page.leaf ? this : outermost(tx, page.cells[index], this, down);
  }

  /** Whether the tree still has every page of the path. */
  boolean isCurrent(Transaction tx) {
    return (parent == null || parent.isCurrent(tx)) && tx.read(cell) == page;
  }

  /** False if the key has changed its rank, or the comparator is not consistent. */
  boolean isInOrder(Comparator<Object> order) {
    return order.compare(key(), key()) == 0
        && (index == 0 || order.compare(key(), page.key(index - 1)) > 0)
        && (index == page.size() - 1 || order.compare(key(), page.key(index + 1)) < 0);
  }

  Object key() {
    return page.key(index);
  }

  Object value(Transaction tx) {
    return requireNonNull(tx.read(page.cells[index]));
  }
}
