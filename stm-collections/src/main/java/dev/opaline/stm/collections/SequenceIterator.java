package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Transaction;
import java.util.Collections;
import java.util.ConcurrentModificationException;
import java.util.List;
import java.util.ListIterator;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;

/**
 * The iterator of lists. One that is made inside a block goes by position through the transaction's
 * state. One that is made outside goes through a copy, because other threads shift the positions; a
 * change through it goes to the same position, or if that has happened, to the nearest that holds
 * the same object.
 */
final class SequenceIterator<E extends @Nullable Object> implements ListIterator<E> {
  private static final int NONE = -1;

  private final Sequence<E> sequence;
  private final @Nullable List<E> copy;

  /** With a copy: the sequence's shifts while the two have the same positions; null afterwards. */
  private @Nullable Long shifts;

  private int next;
  private int returned = NONE;

  /** Inside a block: the size at the last step, and the element that it returned. */
  private int knownSize;

  private @Nullable Object last;

  /** Whether the very same element came next, and so could take its place unnoticed. */
  private boolean repeats;

  SequenceIterator(Sequence<E> sequence, int start) {
    this.sequence = sequence;
    copy = Transaction.running() != null ? null : Steps.<List<E>>read(this::takeCopy);
    next = Objects.checkFromToIndex(start, start, size());
  }

  private List<E> takeCopy(Transaction tx) {
    shifts = sequence.shifts(tx);
    return sequence.copy(tx);
  }

  /** Makes a change, which is told whether the copy's positions still hold, as it does itself. */
  private void change(BiConsumer<Transaction, Boolean> change) {
    shifts =
        Steps.<@Nullable Long>change(
            sequence.group(),
            tx -> {
              boolean inStep = shifts != null && shifts == sequence.shifts(tx);
              change.accept(tx, inStep);
              return inStep ? Long.valueOf(sequence.shifts(tx)) : null;
            });
  }

  private int size() {
    return copy != null ? copy.size() : Steps.read(sequence::size);
  }

  private E visit(int index) {
    requireInPlace();
    if (index < 0 || index >= size()) {
      throw new NoSuchElementException();
    }
    E element = copy != null ? copy.get(index) : Steps.<E>read(tx -> sequence.get(tx, index));
    returned = index;
    knownSize = size();
    last = element;
    Transaction tx = Transaction.running();
    repeats = tx != null && copy == null && isLastAt(tx, index + 1);
    return element;
  }

  /** Whether the block has added or removed elements before the one that was returned last. */
  private boolean hasShifted() {
    Transaction tx = Transaction.running();
    int grown = tx == null || copy != null || returned == NONE ? 0 : size() - knownSize;
    if (tx == null || grown == 0) {
      return false;
    }
    boolean inPlace = isLastAt(tx, returned);
    return grown < 0 ? !inPlace || repeats : !inPlace && isLastAt(tx, returned + grown);
  }

  private boolean isLastAt(Transaction tx, int index) {
    return index < size() && sequence.get(tx, index) == last;
  }

  private void requireInPlace() {
    if (hasShifted()) {
      throw new ConcurrentModificationException(
          "The block has shifted the list under this iterator; use its remove, or removeIf");
    }
  }

  @Override
  public boolean hasNext() {
    return next < size() || (next < knownSize && hasShifted());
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
    last = element;
    if (copy != null) {
      copy.set(returned, element);
    }
  }

  @Override
  public void add(E element) {
    change(
        (tx, inStep) -> {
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
  private void atReturned(ObjIntConsumer<Transaction> step) {
    if (returned == NONE) {
      throw new IllegalStateException("Call next() or previous() first");
    }
    requireInPlace();
    change(
        (tx, inStep) -> {
          int index = copy == null || inStep ? returned : nearest(tx, copy.get(returned));
          if (index != NONE) {
            step.accept(tx, index);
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
