package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import org.jspecify.annotations.Nullable;

/** What every blocking queue builds on its calls that do not wait. */
abstract class AbstractTQueue<E> extends AbstractTCollection<E> implements BlockingQueue<E> {
  private static final int SHORT_DRAIN = 256;

  @Override
  public abstract @Nullable E poll();

  @Override
  public abstract @Nullable E peek();

  /** Takes back elements that were polled, as far as there is room. */
  abstract void restore(List<E> elements);

  static boolean added(boolean offered) {
    if (!offered) {
      throw new IllegalStateException("The queue is full; offer or put to wait for room");
    }
    return true;
  }

  @Override
  public boolean isEmpty() {
    return peek() == null;
  }

  @Override
  public boolean add(E element) {
    return added(offer(element));
  }

  @Override
  public E remove() {
    return Steps.present(poll());
  }

  @Override
  public E element() {
    return Steps.present(peek());
  }

  @Override
  public boolean addAll(Collection<? extends E> elements) {
    requireOther(elements);
    return super.addAll(elements);
  }

  @Override
  public int drainTo(Collection<? super E> target) {
    return drainTo(target, Integer.MAX_VALUE);
  }

  /**
   * Moves elements to {@code target}. If that is one of these collections, or inside a block, all
   * happens in one transaction. Otherwise the elements leave in one transaction and are added
   * afterwards; those that the target refuses return to the queue, as far as there is room.
   */
  @Override
  public int drainTo(Collection<? super E> target, int most) {
    requireOther(target);
    if (target instanceof AbstractTCollection<?> || Transaction.running() != null) {
      return Steps.change(
          group(),
          tx -> {
            List<E> drained = drain(most);
            drained.forEach(target::add);
            return drained.size();
          });
    }
    List<E> drained = Steps.change(group(), tx -> drain(most));
    int added = 0;
    try {
      for (; added < drained.size(); added++) {
        target.add(drained.get(added));
      }
    } finally {
      if (added < drained.size()) {
        restore(drained.subList(added, drained.size()));
      }
    }
    return added;
  }

  /** A long drain fixes its length first, or it would chase a producer without end. */
  private List<E> drain(int most) {
    int count = most <= SHORT_DRAIN ? most : Math.min(most, size());
    if (count > SHORT_DRAIN && count == size()) {
      List<E> all = copy();
      clear();
      return all;
    }
    List<E> drained = new ArrayList<>();
    while (drained.size() < count) {
      E element = poll();
      if (element == null) {
        break;
      }
      drained.add(element);
    }
    return drained;
  }

  @SuppressWarnings("ReferenceEquality") // the very same queue
  private void requireOther(Collection<?> other) {
    if (requireNonNull(other) == this) {
      throw new IllegalArgumentException("A queue cannot be added or drained to itself");
    }
  }
}
