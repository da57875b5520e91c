package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.engine.StoredAccess;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * A queue's elements on a {@link Ring}. Each lies in an {@link Item} of its own, so an iterator can
 * tell two offers of one object apart. Removing from the middle leaves a hole and moves nothing;
 * the holes are closed when they outnumber the items, or their room is needed.
 */
final class QueueItems<E> {
  private static final int TOLERATED_HOLES = 64;

  /** Equal only to itself. */
  static class Item<E> implements Transaction.Box {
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

  /** The first and the last of a run of holes know its length, so a search leaps over it. */
  private static final class Hole<E> extends Item<E> {
    final int run;

    Hole(int run) {
      super(null);
      this.run = run;
    }
  }

  /** An item of a store's queue. Its number names it there, and says nothing of its place. */
  private static final class Numbered<E> extends Item<E> {
    final long number;

    Numbered(long number, E element) {
      super(element);
      this.number = number;
    }
  }

  /** A queue's store, and the highest number that an item has had. */
  private record Keeping(Stored stored, AtomicLong lastNumber) {}

  final Ring<Item<E>> ring;
  private final LongCell holes;
  private final @Nullable Keeping keeping;

  /** The items and the room at each end. A queue that nobody has found empty or full has none. */
  private volatile Supply @Nullable [] ends;

  /** The items that can be taken at one end, or the room there. */
  private final class End extends Supply {
    private final boolean last;
    private final boolean isRoom;

    End(boolean last, boolean isRoom) {
      this.last = last;
      this.isRoom = isRoom;
    }

    @Override
    protected Cell gate() {
      return ring.end(last);
    }

    @Override
    protected Cell[] cells() {
      return ring.cellsFrom(last, holes);
    }

    @Override
    protected long count() {
      int span = ring.committedSize();
      long size = span - LoneRead.settled(holes);
      return span < 0 ? 0 : isRoom ? ring.capacity - size : size;
    }
  }

  QueueItems(int capacity, List<? extends E> elements) {
    this(capacity, elements.stream().map(each -> new Item<E>(each)).toList(), null);
  }

  /** Those of a store's queue, each with its number. */
  QueueItems(Stored stored, List<Map.Entry<Long, E>> elements, long lastNumber) {
    this(
        Ring.UNBOUNDED,
        elements.stream().map(each -> new Numbered<E>(each.getKey(), each.getValue())).toList(),
        new Keeping(stored, new AtomicLong(lastNumber)));
  }

  private QueueItems(int capacity, List<? extends Item<E>> items, @Nullable Keeping keeping) {
    ring = new Ring<>(capacity, items, false);
    holes = new CellGroup.Count(ring.group(), 0, false);
    this.keeping = keeping;
  }

  Supply supply(boolean last, boolean isRoom) {
    Supply[] known = ends;
    return (known != null ? known : makeEnds())[(last ? 1 : 0) + (isRoom ? 2 : 0)];
  }

  /** Null if nobody has waited for it yet. */
  @Nullable Supply supplyIfAny(boolean last, boolean isRoom) {
    return ends == null ? null : supply(last, isRoom);
  }

  private synchronized Supply[] makeEnds() {
    Supply[] known = ends;
    if (known == null) {
      known =
          new Supply[] {
            new End(false, false), new End(true, false), new End(false, true), new End(true, true)
          };
      ends = known;
    }
    return known;
  }

  /** Returns false if the queue is full. */
  boolean push(Transaction tx, boolean last, E element) {
    long mark = tx.markReads();
    Item<E> item =
        keeping == null
            ? new Item<>(element)
            : new Numbered<>(keeping.lastNumber.incrementAndGet(), element);
    while (!ring.push(tx, last, item)) {
      if (tx.read(holes) == 0) {
        tx.noteShortage(supply(last, true), 1, mark);
        return false;
      }
      replaceAll(tx, items(tx));
    }
    tellStore(tx, last ? Stored.Op.PUT : Stored.Op.PUT_FIRST, item);
    return true;
  }

  /** The callers of a queue undo the change if this throws. */
  private void tellStore(Transaction tx, Stored.Op op, Item<E> item) {
    if (keeping != null && item instanceof Numbered<E> numbered) {
      boolean leaves = op == Stored.Op.REMOVE;
      StoredAccess.note(
          tx,
          new Stored.Change(
              keeping.stored,
              op,
              numbered.number,
              leaves ? item.element : null,
              leaves ? null : item.element));
    }
  }

  @Nullable E pop(Transaction tx, boolean last) {
    long mark = tx.markReads();
    Item<E> item = ring.pop(tx, last);
    for (; item instanceof Hole<?>; item = ring.pop(tx, last)) {
      tx.add(holes, -1);
    }
    if (item == null) {
      tx.noteShortage(supply(last, false), 1, mark);
      return null;
    }
    tellStore(tx, Stored.Op.REMOVE, item);
    return item.element;
  }

  @Nullable E peek(Transaction tx, boolean last) {
    Item<E> item = ring.peek(tx, last);
    for (int i = 0; item instanceof Hole<?> hole; ) {
      int span = ring.size(tx);
      i += hole.run;
      item = i < span ? ring.get(tx, last ? span - 1 - i : i) : null;
    }
    return item == null ? null : item.element;
  }

  boolean tryPushAlone(boolean last, E element) {
    return ring.tryPushAlone(last, new Item<>(element));
  }

  @Nullable E tryPopAlone(boolean last) {
    Item<E> item = ring.tryPopAlone(last, Hole.class);
    return item == null ? null : item.element;
  }

  int size(Transaction tx) {
    return ring.size(tx) - (int) tx.read(holes);
  }

  private List<Item<E>> items(Transaction tx) {
    List<Item<E>> items = ring.copy(tx);
    items.removeIf(item -> item.element == null);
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
    if (keeping != null) {
      tellStore(tx, Stored.Op.REMOVE, ring.get(tx, index));
    }
    if (index == 0 || index == span - 1) {
      ring.pop(tx, index != 0);
    } else if (span <= TOLERATED_HOLES) {
      ring.remove(tx, index);
    } else {
      int before = ring.get(tx, index - 1) instanceof Hole<?> hole ? hole.run : 0;
      int after = ring.get(tx, index + 1) instanceof Hole<?> hole ? hole.run : 0;
      Item<E> hole = new Hole<>(before + 1 + after);
      for (int at : new int[] {index - before, index, index + after}) {
        ring.set(tx, at, hole);
      }
      tx.add(holes, 1);
      if (tx.read(holes) > Math.max(span / 2, TOLERATED_HOLES)) {
        replaceAll(tx, items(tx));
      }
    }
  }

  /** Asks the filter about every element before it removes any. */
  boolean removeIf(Transaction tx, Predicate<? super E> filter) {
    List<Item<E>> kept = new ArrayList<>();
    List<Item<E>> removed = new ArrayList<>();
    for (Item<E> item : items(tx)) {
      (filter.test(Steps.<E>cast(item.element)) ? removed : kept).add(item);
    }
    if (!removed.isEmpty()) {
      replaceAll(tx, kept);
      removed.forEach(item -> tellStore(tx, Stored.Op.REMOVE, item));
    }
    return !removed.isEmpty();
  }

  void clear(Transaction tx) {
    if (keeping != null && size(tx) != 0) {
      StoredAccess.note(tx, new Stored.Change(keeping.stored, Stored.Op.CLEAR, null, null, null));
    }
    replaceAll(tx, List.of());
  }

  private void replaceAll(Transaction tx, List<Item<E>> items) {
    ring.splice(tx, 0, ring.size(tx), items);
    if (tx.read(holes) != 0) {
      tx.write(holes, 0);
    }
  }
}
