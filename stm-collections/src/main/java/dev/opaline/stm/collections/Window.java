package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Transaction;
import java.util.ConcurrentModificationException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A part of a sequence. Its length is a cell, so that it rolls back with the elements. */
record Window<E extends @Nullable Object>(Sequence<E> base, int offset, LongCell length)
    implements Sequence<E> {
  @Override
  public CellGroup group() {
    return base.group();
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

  @Override
  public long shifts(Transaction tx) {
    return base.shifts(tx);
  }
}
