package dev.opaline.stm.collections;

import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Whole;
import java.util.ArrayList;
import java.util.Collections;
import java.util.ConcurrentModificationException;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Elements by position: what lists, queues and their views are built on. */
interface Sequence<E extends @Nullable Object> {
  Whole whole();

  int size(Transaction tx);

  /** Checks the index. */
  E get(Transaction tx, int index);

  /** Checks the index, and returns the element before. */
  E set(Transaction tx, int index, E element);

  /** Replaces a valid range by {@code elements}. */
  void splice(Transaction tx, int from, int to, List<? extends E> elements);

  /** A modifiable copy of a valid range. */
  List<E> copy(Transaction tx, int from, int to);

  default List<E> copy(Transaction tx) {
    return copy(tx, 0, size(tx));
  }

  default void clear(Transaction tx) {
    splice(tx, 0, size(tx), List.of());
  }

  default E remove(Transaction tx, int index) {
    E element = get(tx, index);
    splice(tx, index, index + 1, List.of());
    return element;
  }

  default int indexOf(Transaction tx, @Nullable Object element) {
    for (int i = 0, size = size(tx); i < size; i++) {
      if (Objects.equals(element, get(tx, i))) {
        return i;
      }
    }
    return -1;
  }

  default boolean removeFirst(Transaction tx, @Nullable Object element) {
    int index = indexOf(tx, element);
    if (index >= 0) {
      remove(tx, index);
    }
    return index >= 0;
  }

  /** Asks the filter about every element before it changes any. */
  default boolean removeIf(Transaction tx, Predicate<? super E> filter) {
    List<E> kept = copy(tx);
    int size = kept.size();
    if (kept.removeIf(filter)) {
      splice(tx, 0, size, kept);
    }
    return kept.size() < size;
  }

  default Sequence<E> reversed() {
    return new Reversed<>(this);
  }

  /** A sequence from its last element to its first. */
  record Reversed<E extends @Nullable Object>(@Override Sequence<E> reversed)
      implements Sequence<E> {
    @Override
    public Whole whole() {
      return reversed.whole();
    }

    @Override
    public int size(Transaction tx) {
      return reversed.size(tx);
    }

    @Override
    public E get(Transaction tx, int index) {
      return reversed.get(tx, mirror(tx, index));
    }

    @Override
    public E set(Transaction tx, int index, E element) {
      return reversed.set(tx, mirror(tx, index), element);
    }

    private int mirror(Transaction tx, int index) {
      int size = size(tx);
      return size - 1 - Objects.checkIndex(index, size);
    }

    @Override
    public void splice(Transaction tx, int from, int to, List<? extends E> elements) {
      int size = size(tx);
      List<E> backward = new ArrayList<>(elements);
      Collections.reverse(backward);
      reversed.splice(tx, size - to, size - from, backward);
    }

    @Override
    public List<E> copy(Transaction tx, int from, int to) {
      int size = size(tx);
      List<E> elements = reversed.copy(tx, size - to, size - from);
      Collections.reverse(elements);
      return elements;
    }
  }

  /** A part of a sequence. Its length is a cell, so that it rolls back with the elements. */
  record Window<E extends @Nullable Object>(Sequence<E> base, int offset, LongCell length)
      implements Sequence<E> {
    @Override
    public Whole whole() {
      return base.whole();
    }

    @Override
    public int size(Transaction tx) {
      int size = (int) tx.read(length);
      if (offset + size > base.size(tx)) {
        throw new ConcurrentModificationException(
            "The list has become shorter than this sub-list; make and use it in one block");
      }
      return size;
    }

    @Override
    public E get(Transaction tx, int index) {
      return base.get(tx, offset + Objects.checkIndex(index, size(tx)));
    }

    @Override
    public E set(Transaction tx, int index, E element) {
      return base.set(tx, offset + Objects.checkIndex(index, size(tx)), element);
    }

    @Override
    public void splice(Transaction tx, int from, int to, List<? extends E> elements) {
      base.splice(tx, offset + from, offset + to, elements);
      tx.add(length, elements.size() - (to - from));
    }

    @Override
    public List<E> copy(Transaction tx, int from, int to) {
      return base.copy(tx, offset + from, offset + to);
    }
  }
}
