package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Elements by position: what lists, queues and their views are built on. */
interface Sequence<E extends @Nullable Object> {
  CellGroup group();

  int size(Transaction tx);

  /** Checks the index. */
  E get(Transaction tx, int index);

  /** Checks the index, and returns the element before. */
  E set(Transaction tx, int index, E element);

  /** Replaces a valid range by {@code elements}. */
  void splice(Transaction tx, int from, int to, List<? extends E> elements);

  /**
   * A number that changes whenever an element may have left its index, other than by {@link #set}.
   * Only lists keep count; a queue's iterators know their items.
   */
  default long shifts(Transaction tx) {
    return 0;
  }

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
}
