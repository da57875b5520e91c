package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.Collections;
import java.util.Comparator;
import java.util.Map;
import java.util.Map.Entry;
import java.util.NavigableSet;
import java.util.Spliterator;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentNavigableMap;
import org.jspecify.annotations.Nullable;

/** A sorted map or any view of one: a {@link Range}, seen upward or downward. */
sealed class RangeMap<K, V> extends AbstractTMap<K, V> implements ConcurrentNavigableMap<K, V>
    permits TSortedMap {
  final Range range;
  private final Tree tree;
  private final boolean descending;

  RangeMap(Range range, boolean descending) {
    this.range = range;
    this.descending = descending;
    tree = range.tree();
  }

  @Override
  public @Nullable Comparator<? super K> comparator() {
    Comparator<? super K> own = Steps.<@Nullable Comparator<? super K>>cast(tree.comparator);
    return descending ? Collections.reverseOrder(own) : own;
  }

  @Override
  public int size() {
    return Steps.clamp(Steps.read(range::size));
  }

  @Override
  public boolean isEmpty() {
    return keyNear(null, true, false) == null;
  }

  @Override
  public boolean containsKey(@Nullable Object key) {
    return range.contains(requireNonNull(key)) && Steps.read(tx -> tree.find(tx, key) != null);
  }

  @Override
  public @Nullable V get(@Nullable Object key) {
    if (!range.contains(requireNonNull(key))) {
      return null;
    }
    return Steps.<@Nullable V>read(
        tx -> {
          RefCell cell = tree.find(tx, key);
          return cell == null ? null : Steps.<V>cast(tx.read(cell));
        });
  }

  @Override
  public @Nullable V put(K key, V value) {
    requireNonNull(value);
    if (!range.contains(requireNonNull(key))) {
      throw new IllegalArgumentException("The key " + key + " is outside the range of this view");
    }
    return Steps.<@Nullable V>cast(
        Steps.<@Nullable Object>edit(group(), tx -> tree.put(tx, key, value)));
  }

  @Override
  public @Nullable V remove(@Nullable Object key) {
    return range.contains(requireNonNull(key))
        ? Steps.<@Nullable V>cast(Steps.<@Nullable Object>edit(group(), tx -> tree.remove(tx, key)))
        : null;
  }

  @Override
  public void clear() {
    Steps.run(
        group(),
        tx -> {
          if (range.isAll()) {
            beforeClear(tx);
          }
          range.clear(tx);
        });
  }

  // Navigation; "back" is against the direction of this view

  private @Nullable K keyNear(@Nullable K key, boolean inclusive, boolean back) {
    Position found =
        Steps.<@Nullable Position>read(tx -> range.seek(tx, key, inclusive, back != descending));
    return found == null ? null : Steps.<K>cast(found.key());
  }

  private @Nullable Entry<K, V> entryNear(@Nullable K key, boolean inclusive, boolean back) {
    return Steps.<@Nullable Entry<K, V>>read(
        tx -> {
          Position found = range.seek(tx, key, inclusive, back != descending);
          return found == null ? null : entryAt(tx, found);
        });
  }

  private Entry<K, V> entryAt(Transaction tx, Position at) {
    return new SimpleImmutableEntry<>(Steps.<K>cast(at.key()), Steps.<V>cast(at.value(tx)));
  }

  private @Nullable Entry<K, V> poll(boolean back) {
    return Steps.<@Nullable Entry<K, V>>edit(
        group(),
        tx -> {
          Position found = range.seek(tx, null, true, back != descending);
          if (found == null) {
            return null;
          }
          Entry<K, V> entry = entryAt(tx, found);
          tree.removeAt(tx, found);
          return entry;
        });
  }

  @Override
  public @Nullable Entry<K, V> lowerEntry(K key) {
    return entryNear(requireNonNull(key), false, true);
  }

  @Override
  public @Nullable K lowerKey(K key) {
    return keyNear(requireNonNull(key), false, true);
  }

  @Override
  public @Nullable Entry<K, V> floorEntry(K key) {
    return entryNear(requireNonNull(key), true, true);
  }

  @Override
  public @Nullable K floorKey(K key) {
    return keyNear(requireNonNull(key), true, true);
  }

  @Override
  public @Nullable Entry<K, V> ceilingEntry(K key) {
    return entryNear(requireNonNull(key), true, false);
  }

  @Override
  public @Nullable K ceilingKey(K key) {
    return keyNear(requireNonNull(key), true, false);
  }

  @Override
  public @Nullable Entry<K, V> higherEntry(K key) {
    return entryNear(requireNonNull(key), false, false);
  }

  @Override
  public @Nullable K higherKey(K key) {
    return keyNear(requireNonNull(key), false, false);
  }

  @Override
  public @Nullable Entry<K, V> firstEntry() {
    return entryNear(null, true, false);
  }

  @Override
  public K firstKey() {
    return Steps.present(keyNear(null, true, false));
  }

  @Override
  public @Nullable Entry<K, V> pollFirstEntry() {
    return poll(false);
  }

  @Override
  public @Nullable Entry<K, V> lastEntry() {
    return entryNear(null, true, true);
  }

  @Override
  public K lastKey() {
    return Steps.present(keyNear(null, true, true));
  }

  @Override
  public @Nullable Entry<K, V> pollLastEntry() {
    return poll(true);
  }

  // Views

  @Override
  public ConcurrentNavigableMap<K, V> subMap(
      K from, boolean fromInclusive, K to, boolean toInclusive) {
    Range tail = range.narrowed(from, fromInclusive, !descending);
    return new RangeMap<>(tail.narrowed(to, toInclusive, descending), descending);
  }

  @Override
  public ConcurrentNavigableMap<K, V> headMap(K to, boolean inclusive) {
    return new RangeMap<>(range.narrowed(to, inclusive, descending), descending);
  }

  @Override
  public ConcurrentNavigableMap<K, V> tailMap(K from, boolean inclusive) {
    return new RangeMap<>(range.narrowed(from, inclusive, !descending), descending);
  }

  @Override
  public ConcurrentNavigableMap<K, V> subMap(K from, K to) {
    return subMap(from, true, to, false);
  }

  @Override
  public ConcurrentNavigableMap<K, V> headMap(K to) {
    return headMap(to, false);
  }

  @Override
  public ConcurrentNavigableMap<K, V> tailMap(K from) {
    return tailMap(from, true);
  }

  @Override
  public ConcurrentNavigableMap<K, V> descendingMap() {
    return new RangeMap<>(range, !descending);
  }

  @Override
  public NavigableSet<K> keySet() {
    return new RangeKeys<>(this, null);
  }

  @Override
  public NavigableSet<K> navigableKeySet() {
    return keySet();
  }

  @Override
  public NavigableSet<K> descendingKeySet() {
    return descendingMap().keySet();
  }

  @Override
  CellGroup group() {
    return tree.group;
  }

  @Override
  @Nullable V getToChange(Transaction tx, Object key) {
    group().beforeChange(tx);
    return get(key);
  }

  @Override
  <T> Map<K, T> newPlainMap() {
    return new TreeMap<>(comparator());
  }

  @Override
  int order() {
    return Spliterator.ORDERED;
  }

  @Override
  Scan<K, V> scan() {
    return new RangeScan<>(this, descending);
  }
}
