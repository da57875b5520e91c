package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Map.Entry;
import java.util.Set;
import java.util.concurrent.ConcurrentMap;
import org.jspecify.annotations.Nullable;

/**
 * A transactional hash map, to use in place of a {@link java.util.concurrent.ConcurrentHashMap}.
 * Mapping functions may run more than once, so they must be free of side effects.
 *
 * <p>Transactions on different keys conflict only if the keys share a bucket, and once each time
 * the table is resized. Keys and values are never null.
 *
 * @param <K> the type of the keys
 * @param <V> the type of the values
 */
public final class TMap<K, V> extends AbstractTMap<K, V> implements ConcurrentMap<K, V> {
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

  /** Holds a copy of {@code entries}, even if the block that makes it is undone. */
  public TMap(Map<? extends K, ? extends V> entries) {
    this(0, List.copyOf(entries.entrySet()));
  }

  TMap(int expectedSize, List<? extends Entry<? extends K, ? extends V>> entries) {
    if (expectedSize < 0) {
      throw new IllegalArgumentException("The size is " + expectedSize + "; pass 0 or more");
    }
    List<Bin> bins = new ArrayList<>();
    for (Entry<? extends K, ? extends V> entry : entries) {
      K key = entry.getKey();
      bins.add(new Bin(HashTable.hash(key), key, requireNonNull(entry.getValue())));
    }
    group.setSubject(this);
    table = new HashTable(group, expectedSize, bins);
  }

  /** Gives this map a name for exceptions and events, and returns it. */
  public TMap<K, V> named(String name) {
    group.setName(name);
    return this;
  }

  @Override
  public int size() {
    return Steps.clamp(Steps.join(table.size::read));
  }

  @Override
  public @Nullable V get(@Nullable Object key) {
    return Steps.<@Nullable V>cast(table.get(HashTable.hash(requireNonNull(key)), key));
  }

  @Override
  public @Nullable V put(K key, V value) {
    return set(HashTable.hash(key), key, requireNonNull(value));
  }

  @Override
  public @Nullable V remove(@Nullable Object key) {
    return set(HashTable.hash(requireNonNull(key)), key, null);
  }

  private @Nullable V set(int hash, Object key, @Nullable V value) {
    Transaction tx = Transaction.running();
    return Steps.<@Nullable V>cast(
        tx != null ? table.set(tx, hash, key, value) : table.setAlone(hash, key, value));
  }

  @Override
  public void clear() {
    Steps.run(group(), table::clear);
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
  void beforeChange(Transaction tx, Object key) {
    table.captureForUpdate(tx, HashTable.hash(key));
  }

  @Override
  int order() {
    return 0;
  }

  @Override
  Scan<K, V> scan() {
    return new BucketScan();
  }

  /** Goes by the buckets of the capacity that it found first, so resizing cannot confuse it. */
  private final class BucketScan implements Scan<K, V> {
    /** Outside a block, a transaction looks at no more buckets than this. */
    private static final int STRIDE = 64;

    private final int capacity = Steps.join(tx -> table.buckets(tx).capacity());
    private final List<Bin> batch = new ArrayList<>();
    private int taken;
    private int nextBucket;

    @Override
    public @Nullable Entry<K, V> next() {
      boolean inBlock = Transaction.running() != null;
      while (taken < batch.size() || nextBucket < capacity) {
        boolean fresh = taken == batch.size();
        if (fresh) {
          nextBucket = Steps.join(tx -> fetch(tx, inBlock));
          taken = 0;
        }
        if (taken < batch.size()) {
          Bin entry = batch.get(taken++);
          Object value = fresh || !inBlock ? entry.value : table.get(entry.hash, entry.key);
          if (value != null) {
            return liveEntry(Steps.cast(entry.key), Steps.cast(value));
          }
        }
      }
      return null;
    }

    /** Fills the batch, and returns the bucket to go on from. */
    private int fetch(Transaction tx, boolean inBlock) {
      batch.clear();
      Buckets buckets = table.buckets(tx);
      int at = nextBucket;
      while (at < capacity && (inBlock ? batch.isEmpty() : at < nextBucket + STRIDE)) {
        buckets.collect(tx, capacity, at++, batch);
      }
      return at;
    }
  }
}
