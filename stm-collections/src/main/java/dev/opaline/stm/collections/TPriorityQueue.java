package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.SortedSet;
import java.util.Spliterator;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A transactional priority queue without a bound. Equal elements leave in the order in which they
 * were offered, and its iterator goes in the order of leaving.
 *
 * <p>It is a sorted set inside, so offering conflicts with taking only near the head. Calls that
 * wait behave as those of a {@link TQueue}.
 *
 * @param <E> the type of the elements, which are never null
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TPriorityQueue<E> extends AbstractTQueue<E>
    implements BlockingQueue<E>, Serializable {
  private static final long serialVersionUID = 1L;

  /** An element and its place among equals. A gap in the numbers does no harm. */
  private record Ticket<E>(E element, long number) implements Transaction.Box {
    @Override
    public Iterable<? extends @Nullable Object> contents() {
      return List.of(element);
    }
  }

  private final AtomicLong numbers = new AtomicLong();
  private final @Nullable Comparator<? super E> comparator;
  private final Comparator<? super E> order;
  private final TSortedSet<Ticket<E>> tickets;
  private final Supply elementsToTake;

  /** An empty queue that yields its least element first. */
  public TPriorityQueue() {
    this(null, List.of());
  }

  /** An empty queue in the order of {@code comparator}; null means the natural order. */
  public TPriorityQueue(@Nullable Comparator<? super E> comparator) {
    this(comparator, List.of());
  }

  /** An empty queue that yields its least element first; the size is only checked. */
  public TPriorityQueue(int expectedSize) {
    this(expectedSize, null);
  }

  /** An empty queue in the order of {@code comparator}; the size is only checked. */
  public TPriorityQueue(int expectedSize, @Nullable Comparator<? super E> comparator) {
    this(comparator, List.of());
    Arguments.atLeast(1, expectedSize, "size");
  }

  /**
   * Holds a copy of {@code elements}, even if the block that makes it is undone. It has their order
   * if they are a sorted set or a priority queue, and else the natural one.
   */
  public TPriorityQueue(Collection<? extends E> elements) {
    this(Steps.<@Nullable Comparator<? super E>>cast(comparatorOf(elements)), elements);
  }

  TPriorityQueue(@Nullable Comparator<? super E> comparator, Collection<? extends E> elements) {
    this.comparator = comparator;
    order = comparator != null ? comparator : Tree.NATURAL;
    List<Ticket<E>> first = new ArrayList<>();
    elements.forEach(element -> first.add(ticket(element)));
    tickets = new TSortedSet<>(this::compare, first);
    tickets.group().setSubject(this);
    elementsToTake = tickets.sorted.range.tree().new Entries();
  }

  /**
   * Only ever asks whether the later element comes first. So a comparator that never returns 0,
   * which a heap takes, still gives a total order.
   */
  private int compare(Ticket<E> a, Ticket<E> b) {
    boolean aIsLater = a.number > b.number;
    int sign = aIsLater ? order.compare(a.element, b.element) : order.compare(b.element, a.element);
    return a.number == b.number ? 0 : (sign < 0) == aIsLater ? -1 : 1;
  }

  private static @Nullable Comparator<?> comparatorOf(Collection<?> elements) {
    if (elements instanceof SortedSet<?> set) {
      return set.comparator();
    } else if (elements instanceof PriorityQueue<?> queue) {
      return queue.comparator();
    } else if (elements instanceof PriorityBlockingQueue<?> queue) {
      return queue.comparator();
    }
    return elements instanceof TPriorityQueue<?> queue ? queue.comparator : null;
  }

  /** Gives this queue a name for exceptions and events, and returns it. */
  public TPriorityQueue<E> named(String name) {
    tickets.named(name);
    return this;
  }

  /** The order of the elements; null if it is the natural one. */
  public @Nullable Comparator<? super E> comparator() {
    return comparator;
  }

  private Ticket<E> ticket(E element) {
    return new Ticket<>(requireNonNull(element), numbers.incrementAndGet());
  }

  private @Nullable E elementOf(@Nullable Ticket<E> ticket) {
    return ticket == null ? null : ticket.element;
  }

  @Override
  CellGroup group() {
    return tickets.group();
  }

  @Override
  void restore(List<E> elements) {
    long first = -numbers.addAndGet(elements.size()); // ahead of all their equals
    tickets.addAll(
        IntStream.range(0, elements.size())
            .mapToObj(i -> new Ticket<>(elements.get(i), first + i))
            .toList());
  }

  @Override
  public boolean offer(E element) {
    return tickets.add(ticket(element));
  }

  @Override
  public boolean offer(E element, long timeout, TimeUnit unit) {
    return offer(element);
  }

  @Override
  public void put(E element) {
    offer(element);
  }

  @Override
  public @Nullable E poll() {
    Transaction tx = Transaction.running();
    long mark = tx == null ? 0 : tx.markReads();
    Ticket<E> first = tickets.pollFirst();
    if (first == null && tx != null) {
      tx.noteShortage(elementsToTake, 1, mark);
    }
    return elementOf(first);
  }

  @Override
  public @Nullable E poll(long timeout, TimeUnit unit) throws InterruptedException {
    return Waits.await(elementsToTake, 1, this::poll, unit.toNanos(timeout));
  }

  @Override
  public E take() throws InterruptedException {
    return requireNonNull(Waits.await(elementsToTake, 1, this::poll, Waits.FOREVER));
  }

  @Override
  public @Nullable E peek() {
    return elementOf(
        Steps.<@Nullable Ticket<E>>read(tx -> tickets.isEmpty() ? null : tickets.first()));
  }

  @Override
  public int size() {
    return tickets.size();
  }

  @Override
  public int remainingCapacity() {
    return Integer.MAX_VALUE;
  }

  @Override
  public void clear() {
    tickets.clear();
  }

  @Override
  public Spliterator<E> spliterator() {
    return new Splitter<>(this, Spliterator.ORDERED);
  }

  @Override
  public Iterator<E> iterator() {
    Iterator<Ticket<E>> inOrder = tickets.iterator();
    return new Iterator<>() {
      @Override
      public boolean hasNext() {
        return inOrder.hasNext();
      }

      @Override
      public E next() {
        return inOrder.next().element;
      }

      @Override
      public void remove() {
        inOrder.remove();
      }
    };
  }

  @Override
  Object newEmpty() {
    return new TPriorityQueue<>(comparator);
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.PRIORITY_QUEUE, Ring.UNBOUNDED, comparator, copy());
  }
}
