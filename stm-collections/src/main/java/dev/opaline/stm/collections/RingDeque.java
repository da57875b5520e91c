package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.waiting.Waits;
import java.util.Deque;
import java.util.Iterator;
import java.util.concurrent.BlockingDeque;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A deque, or its reversed view. */
sealed class RingDeque<E> extends RingQueue<E> implements BlockingDeque<E> permits TDeque {
  RingDeque(QueueItems<E> items, boolean reversed) {
    super(items, reversed);
  }

  /** Returns a view of this deque with its ends swapped; from Java 21 on, an inherited method. */
  public Deque<E> reversed() {
    return new RingDeque<>(items, !reversed);
  }

  @Override
  public void addFirst(E element) {
    added(offerAt(FIRST, element));
  }

  @Override
  public boolean offerFirst(E element) {
    return offerAt(FIRST, element);
  }

  @Override
  public boolean offerFirst(E element, long timeout, TimeUnit unit) throws InterruptedException {
    return putAt(FIRST, element, unit.toNanos(timeout));
  }

  @Override
  public void putFirst(E element) throws InterruptedException {
    putAt(FIRST, element, Waits.FOREVER);
  }

  @Override
  public E removeFirst() {
    return Steps.present(pollAt(FIRST));
  }

  @Override
  public @Nullable E pollFirst() {
    return pollAt(FIRST);
  }

  @Override
  public @Nullable E pollFirst(long timeout, TimeUnit unit) throws InterruptedException {
    return takeAt(FIRST, unit.toNanos(timeout));
  }

  @Override
  public E takeFirst() throws InterruptedException {
    return requireNonNull(takeAt(FIRST, Waits.FOREVER));
  }

  @Override
  public E getFirst() {
    return Steps.present(peekAt(FIRST));
  }

  @Override
  public @Nullable E peekFirst() {
    return peekAt(FIRST);
  }

  @Override
  public void addLast(E element) {
    added(offerAt(LAST, element));
  }

  @Override
  public boolean offerLast(E element) {
    return offerAt(LAST, element);
  }

  @Override
  public boolean offerLast(E element, long timeout, TimeUnit unit) throws InterruptedException {
    return putAt(LAST, element, unit.toNanos(timeout));
  }

  @Override
  public void putLast(E element) throws InterruptedException {
    putAt(LAST, element, Waits.FOREVER);
  }

  @Override
  public E removeLast() {
    return Steps.present(pollAt(LAST));
  }

  @Override
  public @Nullable E pollLast() {
    return pollAt(LAST);
  }

  @Override
  public @Nullable E pollLast(long timeout, TimeUnit unit) throws InterruptedException {
    return takeAt(LAST, unit.toNanos(timeout));
  }

  @Override
  public E takeLast() throws InterruptedException {
    return requireNonNull(takeAt(LAST, Waits.FOREVER));
  }

  @Override
  public E getLast() {
    return Steps.present(peekAt(LAST));
  }

  @Override
  public @Nullable E peekLast() {
    return peekAt(LAST);
  }

  @Override
  public void push(E element) {
    addFirst(element);
  }

  @Override
  public E pop() {
    return removeFirst();
  }

  @Override
  public boolean removeFirstOccurrence(@Nullable Object element) {
    return remove(element);
  }

  @Override
  public boolean removeLastOccurrence(@Nullable Object element) {
    return reversed().remove(element);
  }

  @Override
  public Iterator<E> descendingIterator() {
    return reversed().iterator();
  }
}
