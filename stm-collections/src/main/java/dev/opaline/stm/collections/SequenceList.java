package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.ListIterator;
import java.util.NoSuchElementException;
import java.util.Objects;
import java.util.RandomAccess;
import java.util.Spliterator;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** A list or any view of one. */
sealed class SequenceList<E extends @Nullable Object> extends AbstractTCollection<E>
    implements List<E>, RandomAccess permits TList {
  final Sequence<E> sequence;

  SequenceList(Sequence<E> sequence) {
    this.sequence = sequence;
  }

  @Override
  CellGroup group() {
    return sequence.group();
  }

  @Override
  List<E> copy() {
    return Steps.<List<E>>read(sequence::copy);
  }

  @Override
  public int size() {
    return Steps.read(sequence::size);
  }

  @Override
  public E get(int index) {
    return Steps.<E>read(tx -> sequence.get(tx, index));
  }

  @Override
  public E set(int index, E element) {
    return Steps.<E>join(tx -> sequence.set(tx, index, element));
  }

  @Override
  public boolean add(E element) {
    return addAll(Collections.singletonList(element));
  }

  @Override
  public void add(int index, E element) {
    addAll(index, Collections.singletonList(element));
  }

  @Override
  public boolean addAll(Collection<? extends E> elements) {
    return Steps.change(group(), tx -> insert(tx, sequence.size(tx), elements));
  }

  @Override
  public boolean addAll(int index, Collection<? extends E> elements) {
    return Steps.change(
        group(), tx -> insert(tx, Objects.checkFromToIndex(index, index, size()), elements));
  }

  private boolean insert(Transaction tx, int index, Collection<? extends E> elements) {
    List<E> added = new ArrayList<>(elements);
    if (!added.isEmpty()) {
      sequence.splice(tx, index, index, added);
    }
    return !added.isEmpty();
  }

  @Override
  public E remove(int index) {
    return Steps.<E>change(group(), tx -> sequence.remove(tx, index));
  }

  @Override
  public boolean remove(@Nullable Object element) {
    return Steps.change(group(), tx -> sequence.removeFirst(tx, element));
  }

  @Override
  public boolean removeIf(Predicate<? super E> filter) {
    return Steps.change(group(), tx -> sequence.removeIf(tx, filter));
  }

  @Override
  public void clear() {
    Steps.run(group(), sequence::clear);
  }

  @Override
  public void replaceAll(UnaryOperator<E> function) {
    rewrite(elements -> elements.replaceAll(function));
  }

  @Override
  public void sort(@Nullable Comparator<? super E> comparator) {
    rewrite(elements -> elements.sort(comparator));
  }

  private void rewrite(Consumer<List<E>> change) {
    Steps.run(
        group(),
        tx -> {
          List<E> elements = sequence.copy(tx);
          change.accept(elements);
          sequence.splice(tx, 0, elements.size(), elements);
        });
  }

  @Override
  public boolean contains(@Nullable Object element) {
    return indexOf(element) >= 0;
  }

  @Override
  public int indexOf(@Nullable Object element) {
    return Steps.read(tx -> sequence.indexOf(tx, element));
  }

  @Override
  public int lastIndexOf(@Nullable Object element) {
    return Steps.read(
        tx -> {
          int fromEnd = sequence.reversed().indexOf(tx, element);
          return fromEnd < 0 ? -1 : sequence.size(tx) - 1 - fromEnd;
        });
  }

  @Override
  public Iterator<E> iterator() {
    return listIterator(0);
  }

  @Override
  public ListIterator<E> listIterator() {
    return listIterator(0);
  }

  @Override
  public ListIterator<E> listIterator(int index) {
    return new SequenceIterator<>(sequence, index);
  }

  @Override
  public Spliterator<E> spliterator() {
    return new Splitter<>(this, Spliterator.ORDERED);
  }

  @Override
  public List<E> subList(int from, int to) {
    Objects.checkFromToIndex(from, to, size());
    LongCell length = new CellGroup.PaddedCount(sequence.group(), to - from, false);
    return new SequenceList<>(new Window<>(sequence, from, length));
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other == this
        || (other instanceof List<?> && Steps.read(tx -> sequence.copy(tx).equals(other)));
  }

  @Override
  public int hashCode() {
    return Steps.read(tx -> sequence.copy(tx).hashCode());
  }

  // From Java 21 on, these override methods of List, whose own versions take several steps.

  /** Returns the first element, or throws {@link NoSuchElementException}. */
  public E getFirst() {
    return Steps.<E>read(tx -> sequence.get(tx, endIndex(tx, false)));
  }

  /** Returns the last element, or throws {@link NoSuchElementException}. */
  public E getLast() {
    return Steps.<E>read(tx -> sequence.get(tx, endIndex(tx, true)));
  }

  /** Removes and returns the first element, or throws {@link NoSuchElementException}. */
  public E removeFirst() {
    return Steps.<E>change(group(), tx -> sequence.remove(tx, endIndex(tx, false)));
  }

  /** Removes and returns the last element, or throws {@link NoSuchElementException}. */
  public E removeLast() {
    return Steps.<E>change(group(), tx -> sequence.remove(tx, endIndex(tx, true)));
  }

  /** Adds an element at the start. */
  public void addFirst(E element) {
    add(0, element);
  }

  /** Adds an element at the end. */
  public void addLast(E element) {
    add(element);
  }

  /** Returns a view of this list from its last element to its first. */
  public List<E> reversed() {
    return new SequenceList<>(sequence.reversed());
  }

  private int endIndex(Transaction tx, boolean last) {
    int size = sequence.size(tx);
    if (size == 0) {
      throw new NoSuchElementException("The list is empty");
    }
    return last ? size - 1 : 0;
  }
}
