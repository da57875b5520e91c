package dev.opaline.stm.collections;

import dev.opaline.stm.storing.StoredCollections;
import java.io.Serializable;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.BlockingQueue;

/**
 * A transactional first-in first-out queue. A producer and a consumer conflict only when it is
 * empty or full, or has to be resized.
 *
 * <p>Inside a block, a call that would wait retries the block instead, so it composes with {@code
 * orElse}. There a timeout counts from the outermost block's start, and an interrupt ends the wait
 * with {@link dev.opaline.stm.TransactionInterruptedException}.
 *
 * @param <E> the type of the elements, which are never null
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TQueue<E> extends RingQueue<E> implements BlockingQueue<E>, Serializable {
  private static final long serialVersionUID = 1L;

  static {
    StoredCollections.install(new StoredCollectionsMaker());
  }

  /** An empty queue without a bound. */
  public TQueue() {
    this(Ring.UNBOUNDED);
  }

  /** An empty queue that holds at most {@code capacity} elements. */
  public TQueue(int capacity) {
    this(new QueueItems<E>(capacity, List.of()));
  }

  /**
   * Holds a copy of {@code elements}, without a bound, even if the block that makes it is undone.
   */
  public TQueue(Collection<? extends E> elements) {
    this(new QueueItems<E>(Ring.UNBOUNDED, List.copyOf(elements)));
  }

  TQueue(QueueItems<E> items) {
    super(items, false);
    group().setSubject(this);
  }

  /** Gives this queue a name for exceptions and events, and returns it. */
  public TQueue<E> named(String name) {
    group().setName(name);
    return this;
  }

  @Override
  Object newEmpty() {
    return new TQueue<>(items.ring.capacity);
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.QUEUE, items.ring.capacity, null, copy());
  }
}
