package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import java.util.AbstractMap;
import java.util.Collection;
import java.util.Map;
import java.util.Map.Entry;
import java.util.Set;
import java.util.Spliterator;
import java.util.concurrent.ConcurrentMap;
import java.util.function.BiConsumer;
import java.util.function.BiFunction;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Everything of a concurrent map that can be built on get, put, remove and a scan. */
abstract class AbstractTMap<K, V> extends AbstractMap<K, V> implements ConcurrentMap<K, V> {
  static {
    CollectionAnatomy.registerFor(AbstractTMap.class);
  }

  /** The collection itself, or the one that this is a view of. */
  abstract CellGroup group();

  /** An empty one of the same kind, order and bound; null if this is a view. */
  @Nullable Object newEmpty() {
    return null;
  }

  /** An empty plain map that tells keys apart as this one does. */
  abstract <T> Map<K, T> newPlainMap();

  /** Yields the entries one by one, then null. */
  interface Scan<K, V> {
    @Nullable Entry<K, V> next();

    /** Notes the entry that was yielded last. */
    void mark();

    /** Removes the entry that was noted, even if a search for its key no longer finds it. */
    void removeMarked();
  }

  abstract Scan<K, V> scan();

  /** Reads a key's value, and makes a block that runs once the only one that is changing it. */
  abstract @Nullable V getToChange(Transaction tx, Object key);

  /**
   * Like {@code get}, but a {@code locking} block reads ready to write: another that does the same
   * waits here, where the two would otherwise deadlock at their {@code put}.
   */
  public @Nullable V getForUpdate(Object key) {
    Transaction tx = Transaction.running();
    return tx != null ? getToChange(tx, requireNonNull(key)) : get(key);
  }

  /** {@link Spliterator#ORDERED}, if the scan's order means anything. */
  abstract int order();

  @Override
  public abstract int size();

  @Override
  public abstract @Nullable V get(@Nullable Object key);

  @Override
  public abstract @Nullable V put(K key, V value);

  @Override
  public abstract @Nullable V remove(@Nullable Object key);

  @Override
  public abstract void clear();

  /** An entry whose {@code setValue} writes to the map. */
  @SuppressWarnings("serial") // nothing serializes it
  final Entry<K, V> liveEntry(K key, V value) {
    return new SimpleEntry<>(key, value) {
      @Override
      public V setValue(V newValue) {
        put(getKey(), newValue);
        return super.setValue(newValue);
      }
    };
  }

  @Override
  public boolean containsKey(@Nullable Object key) {
    return get(key) != null;
  }

  @Override
  public boolean containsValue(@Nullable Object value) {
    requireNonNull(value);
    return Steps.read(tx -> super.containsValue(value));
  }

  @Override
  public void putAll(Map<? extends K, ? extends V> entries) {
    if (requireNonNull(entries) instanceof AbstractTMap || !entries.isEmpty()) {
      putMany(() -> entries.forEach(this::put));
    }
  }

  /** Makes one call of many puts. */
  private void putMany(Runnable puts) {
    Steps.run(group(), tx -> Tracker.inOneCall(tx, group(), puts));
  }

  /** Comes before all entries go at once. */
  final void beforeClear(Transaction tx) {
    tx.requireWritable();
    tx.captureForUpdate(requireNonNull(group().root()));
    Tracker tracker = Tracker.enter(tx, group());
    if (tracker != null) {
      tracker.clearing(tx, this);
    }
  }

  @Override
  public @Nullable V putIfAbsent(K key, V value) {
    requireNonNull(value);
    return Steps.<@Nullable V>join(
        tx -> {
          V old = getToChange(tx, requireNonNull(key));
          return old != null ? old : put(key, value);
        });
  }

  @Override
  public boolean remove(@Nullable Object key, @Nullable Object value) {
    requireNonNull(key);
    return value != null
        && Steps.join(tx -> value.equals(getForUpdate(key)) && remove(key) != null);
  }

  @Override
  public @Nullable V replace(K key, V value) {
    requireNonNull(value);
    return Steps.<@Nullable V>join(tx -> getForUpdate(key) != null ? put(key, value) : null);
  }

  @Override
  public boolean replace(K key, V expected, V value) {
    requireNonNull(expected);
    requireNonNull(value);
    return Steps.join(tx -> expected.equals(getForUpdate(key)) && put(key, value) != null);
  }

  @Override
  public void replaceAll(BiFunction<? super K, ? super V, ? extends V> function) {
    requireNonNull(function);
    putMany(() -> forEach((key, value) -> put(key, function.apply(key, value))));
  }

  @Override
  public @Nullable V compute(
      K key, BiFunction<? super K, ? super @Nullable V, ? extends @Nullable V> function) {
    requireNonNull(function);
    return update(key, old -> function.apply(key, old));
  }

  @Override
  public @Nullable V computeIfAbsent(K key, Function<? super K, ? extends @Nullable V> function) {
    requireNonNull(function);
    Transaction tx = Transaction.running();
    V present = tx != null ? getToChange(tx, requireNonNull(key)) : get(key);
    return present != null ? present : update(key, old -> old != null ? old : function.apply(key));
  }

  @Override
  public @Nullable V computeIfPresent(
      K key, BiFunction<? super K, ? super V, ? extends @Nullable V> function) {
    requireNonNull(function);
    return update(key, old -> old == null ? null : function.apply(key, old));
  }

  @Override
  public @Nullable V merge(
      K key, V value, BiFunction<? super V, ? super V, ? extends @Nullable V> function) {
    requireNonNull(value);
    requireNonNull(function);
    return update(key, old -> old == null ? value : function.apply(old, value));
  }

  private interface Remapping<V> {
    @Nullable V apply(@Nullable V old);
  }

  /** The function may itself use the map, since the key is looked up again afterwards. */
  private @Nullable V update(K key, Remapping<V> function) {
    return Steps.<@Nullable V>change(
        null,
        tx -> {
          V value = function.apply(getToChange(tx, requireNonNull(key)));
          if (value == null) {
            remove(key);
          } else {
            put(key, value);
          }
          return value;
        });
  }

  @Override
  public void forEach(BiConsumer<? super K, ? super V> action) {
    requireNonNull(action);
    entrySet().forEach(entry -> action.accept(entry.getKey(), entry.getValue()));
  }

  @Override
  public Collection<V> values() {
    return new MapViews.Values<>(this);
  }

  @Override
  public Set<Entry<K, V>> entrySet() {
    return new MapViews.Entries<>(this);
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return Steps.read(tx -> super.equals(other));
  }

  @Override
  public int hashCode() {
    return entrySet().hashCode();
  }

  @Override
  public String toString() {
    return Steps.read(tx -> super.toString());
  }
}
