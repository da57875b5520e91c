package dev.opaline.stm.collections;

import java.util.Collection;
import java.util.Set;
import java.util.Spliterator;
import org.jspecify.annotations.Nullable;

/** What every set and set view adds to a collection. */
abstract class AbstractTSet<E> extends AbstractTCollection<E> implements Set<E> {
  /** Touches only the given elements. */
  @Override
  public boolean removeAll(Collection<?> elements) {
    return Steps.change(
        group(),
        tx -> {
          boolean changed = false;
          for (Object element : elements.toArray()) {
            changed |= element != null && remove(element);
          }
          return changed;
        });
  }

  @Override
  public Spliterator<E> spliterator() {
    return new Splitter<>(this, Spliterator.DISTINCT);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other == this || (other instanceof Set<?> set && Steps.read(tx -> hasSameElements(set)));
  }

  private boolean hasSameElements(Set<?> other) {
    try {
      return size() == other.size() && containsAll(other);
    } catch (ClassCastException | NullPointerException e) {
      return false; // the other has an element that this set could not hold
    }
  }

  @Override
  public int hashCode() {
    return Steps.read(tx -> copy().stream().mapToInt(Object::hashCode).sum());
  }
}
