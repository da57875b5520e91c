package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.Iterator;
import java.util.List;
import java.util.Spliterator;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** A queue on a {@link Ring}, in either direction. */
abstract class RingQueue<E> extends AbstractTQueue<E> {
  static final boolean FIRST = false;
  static final boolean LAST = true;

  final Ring<E> ring;
  final boolean reversed;

  /** The elements from this queue's first to its last. */
  final Sequence<E> sequence;

  RingQueue(Ring<E> ring, boolean reversed) {
    this.ring = ring;
    this.reversed = reversed;
    sequence = reversed ? ring.reversed() : ring;
  }

  // Either end. Outside a block, each call first tries without a descriptor.

  final boolean offerAt(boolean end, E element) {
    requireNonNull(element);
    return (Transaction.running() == null && ring.tryPushAlone(end != reversed, element))
        || Steps.change(group(), tx -> ring.push(tx, end != reversed, element));
  }

  final @Nullable E pollAt(boolean end) {
    E element = Transaction.running() == null ? ring.tryPopAlone(end != reversed) : null;
    return element != null
        ? element
        : Steps.<@Nullable E>change(group(), tx -> ring.pop(tx, end != reversed));
  }

  final @Nullable E peekAt(boolean end) {
    return Steps.<@Nullable E>join(tx -> ring.peek(tx, end != reversed));
  }

  final boolean putAt(boolean end, E element, long nanos) throws InterruptedException {
    requireNonNull(element);
    return (mayTryAlone() && ring.tryPushAlone(end != reversed, element))
        || Waits.await(() -> offerAt(end, element) ? element : null, nanos) != null;
  }

  final @Nullable E takeAt(boolean end, long nanos) throws InterruptedException {
    E element = mayTryAlone() ? ring.tryPopAlone(end != reversed) : null;
    return element != null ? element : Waits.await(() -> pollAt(end), nanos);
  }

  private static boolean mayTryAlone() {
    return Transaction.running() == null && !Thread.currentThread().isInterrupted();
  }

  @Override
  final CellGroup group() {
    return ring.group();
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
    return Steps.<List<E>>join(sequence::copy);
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
    return Steps.join(ring::size);
  }

  @Override
  public int remainingCapacity() {
    return ring.capacity == Ring.UNBOUNDED ? Integer.MAX_VALUE : ring.capacity - size();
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
    Steps.run(group(), ring::clear);
  }

  @Override
  public Iterator<E> iterator() {
    return new SequenceIterator<>(sequence, 0);
  }

  @Override
  public Spliterator<E> spliterator() {
    return new Splitter<>(this, Spliterator.ORDERED);
  }
}
