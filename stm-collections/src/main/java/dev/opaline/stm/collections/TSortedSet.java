package dev.opaline.stm.collections;

import java.io.Serializable;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.NavigableSet;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A transactional sorted set. It costs, and conflicts, as the keys of a {@link TSortedMap} do.
 *
 * @param <E> the type of the elements, which are never null
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TSortedSet<E> extends RangeKeys<E, Boolean>
    implements NavigableSet<E>, Serializable {
  private static final long serialVersionUID = 1L;

  /** An empty set in the elements' natural order. */
  public TSortedSet() {
    this(null, List.of());
  }

  /** An empty set in the order of {@code comparator}; null means the natural order. */
  public TSortedSet(@Nullable Comparator<? super E> comparator) {
    this(comparator, List.of());
  }

  /**
   * Holds a copy of {@code elements} in natural order, even if the block that makes it is undone.
   */
  public TSortedSet(Collection<? extends E> elements) {
    this(null, elements);
  }

  /** Holds a copy of {@code elements}, in the same order. */
  public TSortedSet(SortedSet<E> elements) {
    this(elements.comparator(), elements);
  }

  TSortedSet(@Nullable Comparator<? super E> comparator, Collection<? extends E> elements) {
    super(TSortedSet.<E>mapOf(comparator, elements), true);
    sorted.range.tree().group.setSubject(this);
  }

  private static <E> RangeMap<E, Boolean> mapOf(
      @Nullable Comparator<? super E> comparator, Collection<? extends E> elements) {
    SortedMap<E, Boolean> entries = new TreeMap<>(comparator);
    elements.forEach(element -> entries.put(element, true));
    return new RangeMap<>(Range.all(new Tree(entries)), false);
  }

  /** Gives this set a name for exceptions and events, and returns it. */
  public TSortedSet<E> named(String name) {
    sorted.range.tree().group.setName(name);
    return this;
  }

  @Override
  Object newEmpty() {
    return new TSortedSet<>(comparator());
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.SORTED_SET, Ring.UNBOUNDED, comparator(), copy());
  }
}
