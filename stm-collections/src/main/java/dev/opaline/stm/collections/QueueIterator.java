package dev.opaline.stm.collections;

import dev.opaline.stm.collections.QueueItems.Item;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The iterator of queues and deques. One that is made inside a block follows the transaction's
 * state; one that is made outside goes through a copy. An index here is only a hint, which counts
 * holes too: items are recognized by identity.
 */
final class QueueIterator<E> implements Iterator<E> {
  private final QueueItems<E> items;
  private final boolean reversed;
  private final Sequence<Item<E>> slots;
  private final @Nullable List<Item<E>> copy;

  /** Without a copy: the items returned so far. They enter the set only when that is needed. */
  private final List<Item<E>> seen = new ArrayList<>();

  private final Set<Item<E>> returned = new HashSet<>();

  /** The item that came after the last one, when that was returned. */
  private @Nullable Item<E> following;

  private @Nullable Item<E> last;
  private boolean removable;
  private int index = -1;

  /** How far the items had moved from their place in the copy, at the last removal. */
  private int drift;

  private record Found<E>(int index, Item<E> item, @Nullable Item<E> following) {}

  QueueIterator(QueueItems<E> items, boolean reversed) {
    this.items = items;
    this.reversed = reversed;
    slots = reversed ? items.ring.reversed() : items.ring;
    copy = Transaction.running() != null ? null : Steps.<List<Item<E>>>read(slots::copy);
  }

  private @Nullable Found<E> findNext() {
    if (copy == null) {
      return Steps.<@Nullable Found<E>>read(this::findNext);
    }
    for (int i = index + 1; i < copy.size(); i++) {
      if (copy.get(i).element != null) {
        return new Found<>(i, copy.get(i), null);
      }
    }
    return null;
  }

  private @Nullable Found<E> findNext(Transaction tx) {
    int at = skipHoles(tx, resume(tx));
    Item<E> item = itemAt(tx, at);
    return item == null ? null : new Found<>(at, item, itemAt(tx, skipHoles(tx, at + 1)));
  }

  private @Nullable Item<E> itemAt(Transaction tx, int at) {
    return at >= 0 && at < slots.size(tx) ? slots.get(tx, at) : null;
  }

  private int skipHoles(Transaction tx, int from) {
    int at = from;
    while (at < slots.size(tx) && slots.get(tx, at).element == null) {
      at++;
    }
    return at;
  }

  /** The index after all that has been returned, whatever the block has done to the line since. */
  private int resume(Transaction tx) {
    if (last == null || itemAt(tx, index) == last) {
      return index + 1;
    }
    int guess = skipHoles(tx, index);
    if (following != null && itemAt(tx, guess) == following) {
      return guess;
    }
    int size = slots.size(tx);
    for (int at = 0; at < size; at++) {
      Item<E> item = slots.get(tx, at);
      if (item == last || item == following) {
        return item == last ? at + 1 : at;
      }
    }
    returned.addAll(seen);
    seen.clear();
    int after = size;
    while (after > 0 && !returned.contains(slots.get(tx, after - 1))) {
      after--;
    }
    return after;
  }

  @Override
  public boolean hasNext() {
    return findNext() != null;
  }

  @Override
  public E next() {
    Found<E> found = findNext();
    if (found == null) {
      throw new NoSuchElementException();
    }
    index = found.index;
    last = found.item;
    following = found.following;
    removable = true;
    if (copy == null) {
      seen.add(found.item);
    }
    return Steps.<E>cast(found.item.element);
  }

  @Override
  public void remove() {
    if (!removable) {
      throw new IllegalStateException("Call next() before each remove()");
    }
    int at = Steps.change(slots.group(), this::removeLast);
    drift = copy != null && at >= 0 ? at - index : drift;
    removable = false;
  }

  /** Returns where the item was; -1 if it had left. */
  private int removeLast(Transaction tx) {
    int size = slots.size(tx);
    int hint = Math.max(0, Math.min(index + drift, size - 1));
    for (int distance = 0; distance < size; distance++) {
      int at = itemAt(tx, hint - distance) == last ? hint - distance : hint + distance;
      if (itemAt(tx, at) == last) {
        items.removeAt(tx, reversed ? size - 1 - at : at);
        return at;
      }
    }
    return -1;
  }
}
