package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import java.util.AbstractCollection;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Spliterator;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Makes the bulk operations of any collection or view atomic, given its iterator. */
abstract class AbstractTCollection<E extends @Nullable Object> extends AbstractCollection<E> {
  static {
    CollectionAnatomy.registerFor(AbstractTCollection.class);
  }

  /** The collection itself, or the one that this is a view of. */
  abstract CellGroup group();

  /** An empty one of the same kind, order and bound; null if this is a view. */
  @Nullable Object newEmpty() {
    return null;
  }

  /** The elements of one consistent state. */
  List<E> copy() {
    return Steps.read(
        tx -> {
          List<E> elements = new ArrayList<>();
          iterator().forEachRemaining(elements::add);
          return elements;
        });
  }

  @Override
  public boolean contains(@Nullable Object element) {
    return Steps.read(tx -> super.contains(element));
  }

  @Override
  public boolean containsAll(Collection<?> elements) {
    return Steps.read(tx -> super.containsAll(elements));
  }

  @Override
  public Object[] toArray() {
    return copy().toArray();
  }

  @Override
  public <T extends @Nullable Object> T[] toArray(T[] array) {
    return copy().toArray(array);
  }

  @Override
  public void forEach(Consumer<? super E> action) {
    copy().forEach(action);
  }

  @Override
  public Spliterator<E> spliterator() {
    return new Splitter<>(this, 0);
  }

  @Override
  public boolean addAll(Collection<? extends E> elements) {
    return Steps.change(group(), tx -> super.addAll(new ArrayList<E>(elements)));
  }

  @Override
  public boolean remove(@Nullable Object element) {
    return Steps.change(group(), tx -> super.remove(element));
  }

  @Override
  public boolean removeIf(Predicate<? super E> filter) {
    requireNonNull(filter);
    return Steps.change(group(), tx -> super.removeIf(filter));
  }

  @Override
  public boolean removeAll(Collection<?> elements) {
    return removeIf(elements::contains);
  }

  @Override
  public boolean retainAll(Collection<?> elements) {
    requireNonNull(elements);
    return removeIf(element -> !elements.contains(element));
  }

  @Override
  public abstract void clear();

  @Override
  public String toString() {
    return Steps.read(tx -> super.toString());
  }
}
