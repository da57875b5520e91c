package dev.opaline.stm.collections;

import java.io.Serializable;
import java.util.Comparator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentNavigableMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A transactional sorted map, to use in place of a {@link
 * java.util.concurrent.ConcurrentSkipListMap}. Mapping functions may run more than once, so they
 * must be free of side effects.
 *
 * <p>Replacing a value conflicts with no other key. Adding or removing a key conflicts with the use
 * of its neighbours, up to 16 of them. Keys and values are never null. The entries of an iterator
 * support {@code setValue}; those of {@code firstEntry} and its kin are copies.
 *
 * @param <K> the type of the keys
 * @param <V> the type of the values
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TSortedMap<K, V> extends RangeMap<K, V>
    implements ConcurrentNavigableMap<K, V>, Serializable {
  private static final long serialVersionUID = 1L;

  /** An empty map in the keys' natural order. */
  public TSortedMap() {
    this(null, Map.of());
  }

  /** An empty map in the order of {@code comparator}; null means the natural order. */
  public TSortedMap(@Nullable Comparator<? super K> comparator) {
    this(comparator, Map.of());
  }

  /**
   * Holds a copy of {@code entries} in natural order, even if the block that makes it is undone.
   */
  public TSortedMap(Map<? extends K, ? extends V> entries) {
    this(null, entries);
  }

  /** Holds a copy of {@code entries}, in the same order. */
  public TSortedMap(SortedMap<K, ? extends V> entries) {
    this(entries.comparator(), entries);
  }

  private TSortedMap(
      @Nullable Comparator<? super K> comparator, Map<? extends K, ? extends V> entries) {
    super(Range.all(TSortedMap.<K, V>treeOf(comparator, entries)), false);
    range.tree().group.setSubject(this);
  }

  private static <K, V> Tree treeOf(
      @Nullable Comparator<? super K> comparator, Map<? extends K, ? extends V> entries) {
    NavigableMap<K, V> sorted = new TreeMap<>(comparator);
    entries.forEach(sorted::put);
    return new Tree(sorted);
  }

  /** Gives this map a name for exceptions and events, and returns it. */
  public TSortedMap<K, V> named(String name) {
    range.tree().group.setName(name);
    return this;
  }

  /**
   * As {@link TMap#index}. A look-up gives its entries in the order of this map.
   *
   * @since 1.2
   */
  public <A> Index<A, K, V> index(Function<? super V, ? extends @Nullable A> attribute) {
    return new Index<>(this, attribute, GroupedPostings::new);
  }

  /**
   * As {@link TMap#uniqueIndex}.
   *
   * @since 1.2
   */
  public <A> Index<A, K, V> uniqueIndex(Function<? super V, ? extends @Nullable A> attribute) {
    return new Index<>(this, attribute, UniquePostings::new);
  }

  /**
   * As {@link TMap#sortedIndex}.
   *
   * @since 1.2
   */
  public <A extends Comparable<? super A>> SortedIndex<A, K, V> sortedIndex(
      Function<? super V, ? extends @Nullable A> attribute) {
    return new SortedIndex<>(this, attribute);
  }

  @Override
  Object newEmpty() {
    return new TSortedMap<>(comparator());
  }

  private Object writeReplace() {
    return new SerialForm(
        SerialForm.Kind.SORTED_MAP, Ring.UNBOUNDED, comparator(), SerialForm.pairsOf(this));
  }
}
