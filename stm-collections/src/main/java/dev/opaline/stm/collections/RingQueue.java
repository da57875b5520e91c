package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Objects;
import java.util.Spliterator;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A queue on a {@link QueueItems}, in either direction. */
abstract class RingQueue<E> extends AbstractTQueue<E> {
  static final boolean FIRST = false;
  static final boolean LAST = true;

  final QueueItems<E> items;
  final boolean reversed;

  RingQueue(QueueItems<E> items, boolean reversed) {
    this.items = items;
    this.reversed = reversed;
  }

  // Either end. Outside a block, each call first tries without a descriptor.

  final boolean offerAt(boolean end, E element) {
    requireNonNull(element);
    return (Transaction.running() == null && items.tryPushAlone(end != reversed, element))
        || Steps.edit(group(), tx -> items.push(tx, end != reversed, element));
  }

  final @Nullable E pollAt(boolean end) {
    E element = Transaction.running() == null ? items.tryPopAlone(end != reversed) : null;
    return element != null
        ? element
        : Steps.<@Nullable E>edit(group(), tx -> items.pop(tx, end != reversed));
  }

  final @Nullable E peekAt(boolean end) {
    return Steps.<@Nullable E>read(tx -> items.peek(tx, end != reversed));
  }

  final boolean putAt(boolean end, E element, long nanos) throws InterruptedException {
    requireNonNull(element);
    return (mayTryAlone() && items.tryPushAlone(end != reversed, element))
        || Waits.await(
                items.supplyIfAny(end != reversed, true),
                1,
                () -> offerAt(end, element) ? element : null,
                nanos)
            != null;
  }

  final @Nullable E takeAt(boolean end, long nanos) throws InterruptedException {
    E element = mayTryAlone() ? items.tryPopAlone(end != reversed) : null;
    return element != null
        ? element
        : Waits.await(items.supplyIfAny(end != reversed, false), 1, () -> pollAt(end), nanos);
  }

  private static boolean mayTryAlone() {
    return Transaction.running() == null && !Thread.currentThread().isInterrupted();
  }

  @Override
  final CellGroup group() {
    return items.ring.group();
  }

  @Override
  final void restore(List<E> elements) {
    Steps.run(
        group(),
        tx -> {
          for (int i = Math.min(elements.size(), remainingCapacity()) - 1; i >= 0; i--) {
            offerAt(FIRST, elements.get(i));
          }
        });
  }

  @Override
  final List<E> copy() {
    List<E> elements = Steps.<List<E>>read(items::copy);
    if (reversed) {
      Collections.reverse(elements);
    }
    return elements;
  }

  @Override
  public boolean offer(E element) {
    return offerAt(LAST, element);
  }

  @Override
  public boolean offer(E element, long timeout, TimeUnit unit) throws InterruptedException {
    return putAt(LAST, element, unit.toNanos(timeout));
  }

  @Override
  public void put(E element) throws InterruptedException {
    putAt(LAST, element, Waits.FOREVER);
  }

  @Override
  public @Nullable E poll() {
    return pollAt(FIRST);
  }

  @Override
  public @Nullable E poll(long timeout, TimeUnit unit) throws InterruptedException {
    return takeAt(FIRST, unit.toNanos(timeout));
  }

  @Override
  public E take() throws InterruptedException {
    return requireNonNull(takeAt(FIRST, Waits.FOREVER));
  }

  @Override
  public @Nullable E peek() {
    return peekAt(FIRST);
  }

  @Override
  public int size() {
    return Steps.read(items::size);
  }

  @Override
  public int remainingCapacity() {
    return items.ring.capacity == Ring.UNBOUNDED ? Integer.MAX_VALUE : items.ring.capacity - size();
  }

  @Override
  public boolean contains(@Nullable Object element) {
    return Steps.read(tx -> indexOf(tx, element) >= 0);
  }

  @Override
  public boolean remove(@Nullable Object element) {
    return Steps.change(
        group(),
        tx -> {
          int index = indexOf(tx, element);
          if (index >= 0) {
            items.removeAt(tx, index);
          }
          return index >= 0;
        });
  }

  /** The ring's index of this queue's first such element; -1 if there is none. */
  private int indexOf(Transaction tx, @Nullable Object element) {
    for (int i = 0, span = element == null ? 0 : items.ring.size(tx); i < span; i++) {
      int index = reversed ? span - 1 - i : i;
      Object there = items.ring.get(tx, index).element;
      if (there != null && Objects.equals(element, there)) {
        return index;
      }
    }
    return -1;
  }

  @Override
  public boolean removeIf(Predicate<? super E> filter) {
    requireNonNull(filter);
    return Steps.change(group(), tx -> items.removeIf(tx, filter));
  }

  @Override
  public void clear() {
    Steps.run(group(), items::clear);
  }

  @Override
  public Iterator<E> iterator() {
    return new QueueIterator<>(items, reversed);
  }

  @Override
  public Spliterator<E> spliterator() {
    return new Splitter<>(this, Spliterator.ORDERED);
  }
}
