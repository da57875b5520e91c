package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellGroup;
import java.util.Iterator;
import java.util.Map.Entry;
import java.util.NoSuchElementException;
import java.util.Spliterator;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The keys, values and entries of any map. */
final class MapViews {
  private MapViews() {}

  /** The keys; also a set in its own right, if it has a value to give to a key that is added. */
  static class Keys<K, V> extends AbstractTSet<K> {
    private final AbstractTMap<K, V> map;
    final @Nullable V filler;

    Keys(AbstractTMap<K, V> map, @Nullable V filler) {
      this.map = map;
      this.filler = filler;
    }

    @Override
    CellGroup group() {
      return map.group();
    }

    @Override
    public int size() {
      return map.size();
    }

    @Override
    public boolean isEmpty() {
      return map.isEmpty();
    }

    @Override
    public boolean contains(@Nullable Object key) {
      return map.containsKey(key);
    }

    @Override
    public boolean add(K key) {
      if (filler == null) {
        throw new UnsupportedOperationException("A key needs a value; put it in the map instead");
      }
      return map.putIfAbsent(key, filler) == null;
    }

    @Override
    public boolean remove(@Nullable Object key) {
      return map.remove(key) != null;
    }

    @Override
    public void clear() {
      map.clear();
    }

    @Override
    public Iterator<K> iterator() {
      return new Walk<>(map, Entry::getKey);
    }
  }

  static final class Values<K, V> extends AbstractTCollection<V> {
    private final AbstractTMap<K, V> map;

    Values(AbstractTMap<K, V> map) {
      this.map = map;
    }

    @Override
    CellGroup group() {
      return map.group();
    }

    @Override
    public int size() {
      return map.size();
    }

    @Override
    public boolean isEmpty() {
      return map.isEmpty();
    }

    @Override
    public void clear() {
      map.clear();
    }

    @Override
    public Iterator<V> iterator() {
      return new Walk<>(map, Entry::getValue);
    }

    @Override
    public Spliterator<V> spliterator() {
      return new Splitter<>(this, map.order());
    }
  }

  static final class Entries<K, V> extends AbstractTSet<Entry<K, V>> {
    private final AbstractTMap<K, V> map;

    Entries(AbstractTMap<K, V> map) {
      this.map = map;
    }

    @Override
    CellGroup group() {
      return map.group();
    }

    @Override
    public int size() {
      return map.size();
    }

    @Override
    public boolean isEmpty() {
      return map.isEmpty();
    }

    @Override
    public boolean contains(@Nullable Object element) {
      return element instanceof Entry<?, ?> entry
          && entry.getKey() != null
          && entry.getValue() != null
          && entry.getValue().equals(map.get(entry.getKey()));
    }

    @Override
    public boolean remove(@Nullable Object element) {
      return element instanceof Entry<?, ?> entry
          && entry.getKey() != null
          && map.remove(entry.getKey(), entry.getValue());
    }

    @Override
    public void clear() {
      map.clear();
    }

    @Override
    public Iterator<Entry<K, V>> iterator() {
      return new Walk<>(map, entry -> entry);
    }

    @Override
    public Spliterator<Entry<K, V>> spliterator() {
      return new Splitter<>(this, Spliterator.DISTINCT | map.order());
    }
  }

  /** It looks ahead only when asked, so it sees what its transaction has done until then. */
  private static final class Walk<K, V, T> implements Iterator<T> {
    private final AbstractTMap.Scan<K, V> scan;
    private final Function<Entry<K, V>, T> part;
    private @Nullable Entry<K, V> next;
    private boolean removable;

    Walk(AbstractTMap<K, V> map, Function<Entry<K, V>, T> part) {
      this.part = part;
      scan = map.scan();
    }

    @Override
    public boolean hasNext() {
      if (next == null) {
        next = scan.next();
      }
      return next != null;
    }

    @Override
    public T next() {
      if (!hasNext()) {
        throw new NoSuchElementException();
      }
      Entry<K, V> entry = requireNonNull(next);
      next = null;
      removable = true;
      scan.mark();
      return part.apply(entry);
    }

    @Override
    public void remove() {
      if (!removable) {
        throw new IllegalStateException("Call next() before each remove()");
      }
      scan.removeMarked();
      removable = false;
    }
  }
}
