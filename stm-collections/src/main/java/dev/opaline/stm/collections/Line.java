package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A queue's elements on a {@link Ring}. Each lies in an {@link Item} of its own, so an iterator can
 * tell two offers of one object apart. Removing from the middle leaves a hole and moves nothing;
 * the holes are closed when they outnumber the items, or their room is needed.
 */
final class Line<E> {
  private static final int TOLERATED_HOLES = 64;

  /** Equal only to itself. */
  static final class Item<E> implements Transaction.Box {
    /** Null in a hole. */
    final @Nullable E element;

    Item(@Nullable E element) {
      this.element = element;
    }

    @Override
    public Iterable<? extends @Nullable Object> contents() {
      return Collections.singleton(element);
    }
  }

  final Ring<Item<E>> ring;
  private final Item<E> hole = new Item<>(null);
  private final LongCell holes;

  Line(int capacity, List<? extends E> elements) {
    ring = new Ring<>(capacity, elements.stream().map(each -> new Item<E>(each)).toList());
    holes = new CellGroup.Count(ring.group(), 0, false);
  }

  /** Returns false if the line is full. */
  boolean push(Transaction tx, boolean last, E element) {
    Item<E> item = new Item<>(element);
    if (ring.push(tx, last, item)) {
      return true;
    }
    if (tx.read(holes) == 0) {
      return false;
    }
    replaceAll(tx, items(tx));
    return ring.push(tx, last, item);
  }

  @Nullable E pop(Transaction tx, boolean last) {
    Item<E> item = ring.pop(tx, last);
    for (; item == hole; item = ring.pop(tx, last)) {
      tx.add(holes, -1);
    }
    return item == null ? null : item.element;
  }

  @Nullable E peek(Transaction tx, boolean last) {
    Item<E> item = ring.peek(tx, last);
    for (int i = 1; item == hole && i < ring.size(tx); i++) {
      item = ring.get(tx, last ? ring.size(tx) - 1 - i : i);
    }
    return item == null ? null : item.element;
  }

  boolean tryPushAlone(boolean last, E element) {
    return ring.tryPushAlone(last, new Item<>(element));
  }

  @Nullable E tryPopAlone(boolean last) {
    Item<E> item = ring.tryPopAlone(last, hole);
    return item == null ? null : item.element;
  }

  int size(Transaction tx) {
    return ring.size(tx) - (int) tx.read(holes);
  }

  private List<Item<E>> items(Transaction tx) {
    List<Item<E>> items = ring.copy(tx);
    items.removeIf(item -> item == hole);
    return items;
  }

  List<E> copy(Transaction tx) {
    List<E> elements = new ArrayList<>();
    for (Item<E> item : ring.copy(tx)) {
      if (item.element != null) {
        elements.add(item.element);
      }
    }
    return elements;
  }

  /** Removes the item at an index of the ring, which counts holes too. */
  void removeAt(Transaction tx, int index) {
    int span = ring.size(tx);
    if (index == 0 || index == span - 1) {
      ring.pop(tx, index != 0);
    } else if (span <= TOLERATED_HOLES) {
      ring.remove(tx, index);
    } else {
      ring.set(tx, index, hole);
      tx.add(holes, 1);
      if (tx.read(holes) > Math.max(span / 2, TOLERATED_HOLES)) {
        replaceAll(tx, items(tx));
      }
    }
  }

  /** Asks the filter about every element before it removes any. */
  boolean removeIf(Transaction tx, Predicate<? super E> filter) {
    List<Item<E>> kept = items(tx);
    boolean changes = kept.removeIf(item -> filter.test(Steps.<E>cast(item.element)));
    if (changes) {
      replaceAll(tx, kept);
    }
    return changes;
  }

  void replaceAll(Transaction tx, List<Item<E>> items) {
    ring.splice(tx, 0, ring.size(tx), items);
    if (tx.read(holes) != 0) {
      tx.write(holes, 0);
    }
  }
}
