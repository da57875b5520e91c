package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Transaction;
import java.util.Collections;
import java.util.List;
import java.util.ListIterator;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The iterator of lists and queues. One that is made inside a block goes by position through the
 * transaction's state. One that is made outside goes through a copy, because other threads shift
 * the positions; a change through it finds its element again by identity.
 */
final class SequenceIterator<E extends @Nullable Object> implements ListIterator<E> {
  private static final int NONE = -1;

  private final Sequence<E> sequence;
  private final @Nullable List<E> copy;
  private int next;
  private int returned = NONE;

  SequenceIterator(Sequence<E> sequence, int start) {
    this.sequence = sequence;
    copy = Transaction.running() != null ? null : Steps.<List<E>>join(sequence::copy);
    next = Objects.checkFromToIndex(start, start, size());
  }

  private int size() {
    return copy != null ? copy.size() : Steps.join(sequence::size);
  }

  private E visit(int index) {
    if (index < 0 || index >= size()) {
      throw new NoSuchElementException();
    }
    returned = index;
    return copy != null ? copy.get(index) : Steps.<E>join(tx -> sequence.get(tx, index));
  }

  @Override
  public boolean hasNext() {
    return next < size();
  }

  @Override
  public E next() {
    E element = visit(next);
    next++;
    return element;
  }

  @Override
  public boolean hasPrevious() {
    return next > 0;
  }

  @Override
  public E previous() {
    E element = visit(next - 1);
    next--;
    return element;
  }

  @Override
  public int nextIndex() {
    return next;
  }

  @Override
  public int previousIndex() {
    return next - 1;
  }

  @Override
  public void remove() {
    atReturned(sequence::remove);
    if (copy != null) {
      copy.remove(returned);
    }
    next = returned;
    returned = NONE;
  }

  @Override
  public void set(E element) {
    atReturned((tx, index) -> sequence.set(tx, index, element));
    if (copy != null) {
      copy.set(returned, element);
    }
  }

  @Override
  public void add(E element) {
    Steps.run(
        sequence.group(),
        tx -> {
          int index = Math.min(next, sequence.size(tx));
          sequence.splice(tx, index, index, Collections.singletonList(element));
        });
    if (copy != null) {
      copy.add(next, element);
    }
    next++;
    returned = NONE;
  }

  /** Changes the element that was returned last, unless another thread has removed it. */
  private void atReturned(ObjIntConsumer<Transaction> change) {
    if (returned == NONE) {
      throw new IllegalStateException("Call next() or previous() first");
    }
    Steps.run(
        sequence.group(),
        tx -> {
          int index = copy == null ? returned : nearest(tx, copy.get(returned));
          if (index != NONE) {
            change.accept(tx, index);
          }
        });
  }

  private int nearest(Transaction tx, E element) {
    int size = sequence.size(tx);
    for (int distance = 0; distance <= Math.max(returned, size); distance++) {
      for (int index : new int[] {returned - distance, returned + distance}) {
        if (index >= 0 && index < size && sequence.get(tx, index) == element) {
          return index;
        }
      }
    }
    return NONE;
  }
}
