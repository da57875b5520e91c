package dev.opaline.stm.collections;

import java.io.Serializable;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.BlockingDeque;

/**
 * A transactional double-ended queue. Its two ends conflict only when it is empty or full, or has
 * to be resized. Calls that wait behave as those of a {@link TQueue}.
 *
 * @param <E> the type of the elements, which are never null
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TDeque<E> extends RingDeque<E> implements BlockingDeque<E>, Serializable {
  private static final long serialVersionUID = 1L;

  /** An empty deque without a bound. */
  public TDeque() {
    this(Ring.UNBOUNDED);
  }

  /** An empty deque that holds at most {@code capacity} elements. */
  public TDeque(int capacity) {
    this(new QueueItems<E>(capacity, List.of()));
  }

  /**
   * Holds a copy of {@code elements}, without a bound, even if the block that makes it is undone.
   */
  public TDeque(Collection<? extends E> elements) {
    this(new QueueItems<E>(Ring.UNBOUNDED, List.copyOf(elements)));
  }

  TDeque(QueueItems<E> items) {
    super(items, false);
    group().setSubject(this);
  }

  /** Gives this deque a name for exceptions and events, and returns it. */
  public TDeque<E> named(String name) {
    group().setName(name);
    return this;
  }

  @Override
  Object newEmpty() {
    return new TDeque<>(items.ring.capacity);
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.DEQUE, items.ring.capacity, null, copy());
  }
}
