package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A transactional ring buffer, with a cell for each slot and one for each end.
 *
 * <p>A slot that is not in use holds null. So either end learns from its next slot alone whether
 * the ring is full or empty, and the two ends meet only then. Resizing moves the cells themselves
 * to a new {@link Layout}, and reads none of them.
 */
class Ring<E extends @Nullable Object> implements Sequence<E> {
  static final int UNBOUNDED = Integer.MAX_VALUE;

  /** Stands for a null element. */
  private static final Object NULL = new Object();

  private static final int SMALLEST = 14;
  private static final int LARGEST = Integer.MAX_VALUE - 8;

  /** A bounded ring of up to this capacity has all its slots from the start, and never resizes. */
  private static final int FIXED = 1 << 16;

  /** A longer ring looks whether it should shrink each time an end has moved this far. */
  private static final int SHRINK_STRIDE = 256;

  final int capacity;
  private final boolean isList;
  private final CellGroup group = new CellGroup();

  /** Holds the layout. */
  final RefCell current;

  /** The slots, the index of the first element, and the index after the last. */
  private final class Layout {
    final CellGroup.@Nullable Ref[] slots;
    final LongCell head;
    final LongCell tail;

    /** The version that its cells start with, also those that are made later. */
    final long birth;

    Layout(CellGroup.@Nullable Ref[] slots, int size, long birth) {
      this.slots = slots;
      this.birth = birth;
      head = new CellGroup.PaddedCount(group, 0, false).bornAt(birth);
      tail = new CellGroup.PaddedCount(group, size % slots.length, false).bornAt(birth);
    }

    LongCell end(boolean last) {
      return last ? tail : head;
    }

    /** The index that lies {@code steps} further on; at most one turn either way. */
    int shift(int index, int steps) {
      long shifted = (long) index + steps;
      int length = slots.length;
      return (int)
          (shifted < 0 ? shifted + length : shifted >= length ? shifted - length : shifted);
    }

    RefCell slot(int index) {
      RefCell slot = LazyCells.peek(slots, index);
      return slot != null
          ? slot
          : LazyCells.install(slots, index, new CellGroup.Ref(group, null, birth));
    }

    boolean mayShrinkAt(int index) {
      return index % SHRINK_STRIDE == 0 && slots.length > 4 * SHRINK_STRIDE && capacity > FIXED;
    }
  }

  /** A queue's layout lies in the root. A list's does not; see {@link ListRing}. */
  Ring(int capacity, List<? extends E> elements, boolean isList) {
    this.isList = isList;
    this.capacity = Arguments.atLeast(1, capacity, "capacity");
    Layout first = layoutOf(elements, 0);
    RefCell root = group.newRoot(isList ? group : first);
    current = isList ? new CellGroup.Ref(group, first) : root;
  }

  private Layout layoutOf(List<? extends E> elements, long birth) {
    CellGroup.Ref[] slots = new CellGroup.Ref[lengthFor(elements.size())];
    for (int i = 0; i < elements.size(); i++) {
      slots[i] = new CellGroup.Ref(group, mask(elements.get(i)), birth);
    }
    return new Layout(slots, elements.size(), birth);
  }

  private int lengthFor(int size) {
    return capacity <= FIXED
        ? capacity
        : (int) Math.min(Math.max(2L * size, SMALLEST), Math.min(capacity, LARGEST));
  }

  private Layout layout(Transaction tx) {
    enter(tx);
    return Steps.cast(tx.read(current));
  }

  /** Comes before every operation. */
  void enter(Transaction tx) {}

  /** Comes before a splice that moves the first element to another slot, or replaces all slots. */
  void beforeHeadMoves(Transaction tx) {}

  /**
   * The layout in which to look for an index that is in use. Any since the head last moved will do,
   * for a resize moves the cells themselves.
   */
  @Nullable Object layoutForIndex(Transaction tx) {
    return layout(tx);
  }

  private static Object mask(@Nullable Object element) {
    return element == null ? NULL : element;
  }

  private E unmask(@Nullable Object stored) {
    return Steps.cast(stored == NULL ? null : stored);
  }

  // The ends

  /** Returns false if the ring is full. */
  boolean push(Transaction tx, boolean last, E element) {
    Layout layout = layout(tx);
    int from = (int) tx.read(layout.end(last));
    int to = layout.shift(from, last ? 1 : -1);
    RefCell slot = layout.slot(last ? from : to);
    // A list keeps one slot free, so that it need not look at an element that another block holds.
    if (isList ? to == tx.read(layout.end(!last)) : tx.read(slot) != null) {
      if (lengthFor(layout.slots.length) == layout.slots.length) {
        return false;
      }
      resize(tx);
      return push(tx, last, element);
    }
    tx.write(layout.end(last), to); // first, so that those who compete for it meet there
    tx.write(slot, mask(element));
    return true;
  }

  /** Removes the element at one end; null if the ring is empty. */
  @Nullable E pop(Transaction tx, boolean last) {
    Layout layout = layout(tx);
    int from = (int) tx.read(layout.end(last));
    int to = layout.shift(from, last ? -1 : 1);
    RefCell slot = layout.slot(last ? to : from);
    Object stored = tx.read(slot);
    if (stored == null) {
      return null;
    }
    tx.write(layout.end(last), to);
    tx.write(slot, null);
    if (layout.mayShrinkAt(to)) {
      // The other end is only glanced at, so as not to conflict with it for nothing.
      int other = (int) LoneRead.peek(layout.end(!last));
      int estimate = last ? layout.shift(to, -other) : layout.shift(other, -to);
      if (estimate < layout.slots.length / 8 && size(tx) < layout.slots.length / 8) {
        resize(tx);
      }
    }
    return unmask(stored);
  }

  @Nullable E peek(Transaction tx, boolean last) {
    Layout layout = layout(tx);
    int end = (int) tx.read(layout.end(last));
    return unmask(tx.read(layout.slot(last ? layout.shift(end, -1) : end)));
  }

  /** {@link #push} from outside a block, in the common case; false if nothing has happened. */
  boolean tryPushAlone(boolean last, Object element) {
    Layout layout = Steps.cast(LoneRead.peek(current));
    int from = (int) LoneRead.peek(layout.end(last));
    int to = layout.shift(from, last ? 1 : -1);
    RefCell slot = layout.slot(last ? from : to);
    return LoneRead.peek(slot) == null
        && LoneWrite.trySwapBoth(current, layout, slot, null, element, layout.end(last), from, to);
  }

  /** {@link #pop} from outside a block, in the common case; null if nothing has happened. */
  @Nullable E tryPopAlone(boolean last, Class<?> unless) {
    Layout layout = Steps.cast(LoneRead.peek(current));
    int from = (int) LoneRead.peek(layout.end(last));
    int to = layout.shift(from, last ? -1 : 1);
    RefCell slot = layout.slot(last ? to : from);
    Object stored = LoneRead.peek(slot);
    boolean popped =
        stored != null
            && stored.getClass() != unless
            && !layout.mayShrinkAt(to)
            && LoneWrite.trySwapBoth(
                current, layout, slot, stored, null, layout.end(last), from, to);
    return popped ? unmask(stored) : null;
  }

  private void resize(Transaction tx) {
    Layout old = layout(tx);
    int size = size(tx);
    int head = (int) tx.read(old.head);
    int beforeWrap = Math.min(size, old.slots.length - head);
    CellGroup.Ref[] slots = new CellGroup.Ref[lengthFor(size)];
    System.arraycopy(old.slots, head, slots, 0, beforeWrap);
    System.arraycopy(old.slots, 0, slots, beforeWrap, size - beforeWrap);
    tx.write(current, new Layout(slots, size, tx.birth()));
  }

  // The committed state, for those who wait at an end

  Cell end(boolean last) {
    return Steps.<Layout>cast(LoneRead.peek(current)).end(last);
  }

  /** This end, the other, and the layout's cell. */
  Cell[] cellsFrom(boolean last, Cell more) {
    Layout layout = Steps.cast(LoneRead.peek(current));
    return new Cell[] {layout.end(last), layout.end(!last), current, more};
  }

  /** How many slots are in use; -1 if an end has moved meanwhile. */
  int committedSize() {
    Layout layout = Steps.cast(LoneRead.peek(current));
    int head = (int) LoneRead.settled(layout.head);
    int tail = (int) LoneRead.settled(layout.tail);
    RefCell first = head == tail ? LazyCells.peek(layout.slots, head) : null;
    boolean isFull = first != null && LoneRead.peek(first) != null;
    if (LoneRead.settled(layout.head) != head || LoneRead.settled(layout.tail) != tail) {
      return -1;
    }
    return isFull ? layout.slots.length : layout.shift(tail, -head);
  }

  // Positions

  @Override
  public CellGroup group() {
    return group;
  }

  @Override
  public int size(Transaction tx) {
    Layout layout = layout(tx);
    int head = (int) tx.read(layout.head);
    int size = layout.shift((int) tx.read(layout.tail), -head);
    return size == 0 && tx.read(layout.slot(head)) != null ? layout.slots.length : size;
  }

  @Override
  public E get(Transaction tx, int index) {
    return unmask(tx.read(slotInUse(tx, index, false)));
  }

  @Override
  public E set(Transaction tx, int index, E element) {
    RefCell slot = slotInUse(tx, index, true);
    Object old = tx.read(slot);
    tx.write(slot, mask(element));
    return unmask(old);
  }

  /** It does not read the tail, so it does not conflict with appending. */
  private RefCell slotInUse(Transaction tx, int index, boolean toWrite) {
    RefCell slot = slotInUse(tx, Steps.cast(layoutForIndex(tx)), index, toWrite);
    slot = slot != null ? slot : slotInUse(tx, layout(tx), index, toWrite);
    if (slot == null) {
      throw new IndexOutOfBoundsException("Index " + index + " out of bounds for size " + size(tx));
    }
    return slot;
  }

  private @Nullable RefCell slotInUse(Transaction tx, Layout layout, int index, boolean toWrite) {
    if (index < 0 || index >= layout.slots.length) {
      return null;
    }
    RefCell slot = layout.slot(layout.shift((int) tx.read(layout.head), index));
    if (toWrite) {
      tx.captureForUpdate(slot);
    }
    return tx.read(slot) != null ? slot : null;
  }

  @Override
  public List<E> copy(Transaction tx, int from, int to) {
    Layout layout = layout(tx);
    int head = (int) tx.read(layout.head);
    List<E> elements = new ArrayList<>(to - from);
    for (int i = from; i < to; i++) {
      elements.add(unmask(tx.read(layout.slot(layout.shift(head, i)))));
    }
    return elements;
  }

  /** Takes elements off the nearer end up to the range, and puts them back after the new ones. */
  @Override
  public void splice(Transaction tx, int from, int to, List<? extends E> elements) {
    int size = size(tx);
    if (to - from == size && size > SMALLEST) {
      beforeHeadMoves(tx);
      tx.write(current, layoutOf(elements, tx.birth()));
      return;
    }
    boolean last = size - to <= from;
    if (!last) {
      beforeHeadMoves(tx);
    }
    List<E> back = last ? new ArrayList<>(elements) : copy(tx, 0, from);
    back.addAll(last ? copy(tx, to, size) : elements);
    for (int i = last ? size - from : to; i > 0; i--) {
      pop(tx, last);
    }
    for (int i = 0; i < back.size(); i++) {
      push(tx, last, back.get(last ? i : back.size() - 1 - i));
    }
  }
}
