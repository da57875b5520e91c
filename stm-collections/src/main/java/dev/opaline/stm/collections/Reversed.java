package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A sequence from its last element to its first. */
record Reversed<E extends @Nullable Object>(@Override Sequence<E> reversed) implements Sequence<E> {
  @Override
  public CellGroup group() {
    return reversed.group();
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

  /** Here an element that is appended moves all others. */
  @Override
  public long shifts(Transaction tx) {
    return (reversed.shifts(tx) << 32) + size(tx);
  }
}
