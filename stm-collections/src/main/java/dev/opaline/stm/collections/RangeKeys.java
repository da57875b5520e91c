package dev.opaline.stm.collections;

import java.util.Comparator;
import java.util.Iterator;
import java.util.Map.Entry;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Spliterator;
import org.jspecify.annotations.Nullable;

/** A sorted set, the keys of a sorted map, or any view of either. */
sealed class RangeKeys<K, V> extends MapViews.Keys<K, V> implements NavigableSet<K>
    permits TSortedSet {
  final RangeMap<K, V> sorted;

  RangeKeys(RangeMap<K, V> sorted, @Nullable V filler) {
    super(sorted, filler);
    this.sorted = sorted;
  }

  private NavigableSet<K> keysOf(NavigableMap<K, V> view) {
    return new RangeKeys<>((RangeMap<K, V>) view, filler);
  }

  private @Nullable K keyOf(@Nullable Entry<K, V> entry) {
    return entry == null ? null : entry.getKey();
  }

  @Override
  public @Nullable Comparator<? super K> comparator() {
    return sorted.comparator();
  }

  @Override
  public @Nullable K lower(K key) {
    return sorted.lowerKey(key);
  }

  @Override
  public @Nullable K floor(K key) {
    return sorted.floorKey(key);
  }

  @Override
  public @Nullable K ceiling(K key) {
    return sorted.ceilingKey(key);
  }

  @Override
  public @Nullable K higher(K key) {
    return sorted.higherKey(key);
  }

  @Override
  public K first() {
    return sorted.firstKey();
  }

  @Override
  public K last() {
    return sorted.lastKey();
  }

  @Override
  public @Nullable K pollFirst() {
    return keyOf(sorted.pollFirstEntry());
  }

  @Override
  public @Nullable K pollLast() {
    return keyOf(sorted.pollLastEntry());
  }

  /** Removes and returns the first element in one step; from Java 21 on, an inherited method. */
  public K removeFirst() {
    return Steps.present(pollFirst());
  }

  /** Removes and returns the last element in one step; from Java 21 on, an inherited method. */
  public K removeLast() {
    return Steps.present(pollLast());
  }

  @Override
  public NavigableSet<K> subSet(K from, boolean fromInclusive, K to, boolean toInclusive) {
    return keysOf(sorted.subMap(from, fromInclusive, to, toInclusive));
  }

  @Override
  public NavigableSet<K> headSet(K to, boolean inclusive) {
    return keysOf(sorted.headMap(to, inclusive));
  }

  @Override
  public NavigableSet<K> tailSet(K from, boolean inclusive) {
    return keysOf(sorted.tailMap(from, inclusive));
  }

  @Override
  public NavigableSet<K> subSet(K from, K to) {
    return subSet(from, true, to, false);
  }

  @Override
  public NavigableSet<K> headSet(K to) {
    return headSet(to, false);
  }

  @Override
  public NavigableSet<K> tailSet(K from) {
    return tailSet(from, true);
  }

  @Override
  public NavigableSet<K> descendingSet() {
    return keysOf(sorted.descendingMap());
  }

  @Override
  public Iterator<K> descendingIterator() {
    return descendingSet().iterator();
  }

  @Override
  public Spliterator<K> spliterator() {
    return new Splitter<>(this, Spliterator.DISTINCT | Spliterator.ORDERED | Spliterator.SORTED);
  }
}
