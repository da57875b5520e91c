package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import java.io.Serializable;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Map.Entry;
import java.util.Set;
import java.util.concurrent.ConcurrentMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A transactional hash map, to use in place of a {@link java.util.concurrent.ConcurrentHashMap}.
 * Mapping functions may run more than once, so they must be free of side effects.
 *
 * <p>Transactions on keys with different hash codes do not conflict, whether they find them or not.
 * Keys and values are never null.
 *
 * @param <K> the type of the keys
 * @param <V> the type of the values
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TMap<K, V> extends AbstractTMap<K, V>
    implements ConcurrentMap<K, V>, Serializable {
  private static final long serialVersionUID = 1L;

  final CellGroup group = new CellGroup();
  private final HashTable table;

  /** An empty map. */
  public TMap() {
    this(0);
  }

  /** An empty map that holds this many entries without resizing, and never shrinks below that. */
  public TMap(int expectedSize) {
    this(expectedSize, List.of());
  }

  /** As {@link #TMap(int)}; the load factor is checked, and has no effect. */
  public TMap(int expectedSize, float loadFactor) {
    this(expectedSize, loadFactor, 1);
  }

  /** As {@link #TMap(int)}; the other arguments are checked, and have no effect. */
  public TMap(int expectedSize, float loadFactor, int concurrencyLevel) {
    this(expectedSize);
    Arguments.atLeast(1, concurrencyLevel, "concurrency level");
    if (loadFactor <= 0 || Float.isNaN(loadFactor)) {
      throw new IllegalArgumentException("The load factor must be positive, not " + loadFactor);
    }
  }

  /** Holds a copy of {@code entries}, even if the block that makes it is undone. */
  public TMap(Map<? extends K, ? extends V> entries) {
    this(0, List.copyOf(entries.entrySet()));
  }

  TMap(int expectedSize, List<? extends Entry<? extends K, ? extends V>> entries) {
    group.setSubject(this);
    table = new HashTable(group, Arguments.atLeast(0, expectedSize, "size"), entries);
  }

  /** Gives this map a name for exceptions and events, and returns it. */
  public TMap<K, V> named(String name) {
    group.setName(name);
    return this;
  }

  /**
   * Adds an index that finds entries by an attribute of their value. Every change of this map keeps
   * it in step. While it is built, other threads' calls on this map wait.
   *
   * @param attribute must use nothing but the value, and no transactional state; an entry for which
   *     it gives null is not indexed
   * @throws IllegalStateException inside a block
   * @since 1.2
   */
  public <A> Index<A, K, V> index(Function<? super V, ? extends @Nullable A> attribute) {
    return new Index<>(this, attribute, GroupedPostings::new);
  }

  /**
   * Like {@link #index}, and no two keys may have one attribute. A call that would end that way is
   * an {@link IllegalArgumentException}, and changes nothing.
   *
   * @throws IllegalArgumentException if two keys have one attribute already
   * @since 1.2
   */
  public <A> Index<A, K, V> uniqueIndex(Function<? super V, ? extends @Nullable A> attribute) {
    return new Index<>(this, attribute, UniquePostings::new);
  }

  /**
   * Like {@link #index}, in the natural order of the attributes.
   *
   * @since 1.2
   */
  public <A extends Comparable<? super A>> SortedIndex<A, K, V> sortedIndex(
      Function<? super V, ? extends @Nullable A> attribute) {
    return new SortedIndex<>(this, attribute);
  }

  @Override
  public int size() {
    return Steps.clamp(Steps.read(table::size));
  }

  @Override
  public @Nullable V get(@Nullable Object key) {
    requireNonNull(key);
    Transaction tx = Transaction.running();
    return Steps.<@Nullable V>cast(tx != null ? table.get(tx, key) : table.getAlone(key));
  }

  @Override
  public @Nullable V put(K key, V value) {
    requireNonNull(value);
    Transaction tx = Transaction.running();
    return Steps.<@Nullable V>cast(
        tx != null ? table.put(tx, key, value) : table.putAlone(key, value));
  }

  @Override
  public @Nullable V remove(@Nullable Object key) {
    requireNonNull(key);
    Transaction tx = Transaction.running();
    return Steps.<@Nullable V>cast(tx != null ? table.remove(tx, key) : table.removeAlone(key));
  }

  @Override
  public void clear() {
    Steps.run(
        group(),
        tx -> {
          beforeClear(tx);
          table.clear(tx);
        });
  }

  @Override
  public Set<K> keySet() {
    return new MapViews.Keys<>(this, null);
  }

  @Override
  CellGroup group() {
    return group;
  }

  @Override
  @Nullable V getToChange(Transaction tx, Object key) {
    return Steps.<@Nullable V>cast(table.getForUpdate(tx, key));
  }

  @Override
  int order() {
    return 0;
  }

  @Override
  Scan<K, V> scan() {
    return new HashScan<>(this, table);
  }

  @Override
  <T> Map<K, T> newPlainMap() {
    return new LinkedHashMap<>();
  }

  @Override
  Object newEmpty() {
    return new TMap<>();
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.MAP, Ring.UNBOUNDED, null, SerialForm.pairsOf(this));
  }
}
