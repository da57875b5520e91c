package dev.opaline.stm.collections;

import java.io.Serializable;
import java.util.Collection;
import java.util.Map;
import java.util.Set;

/**
 * A transactional hash set. It costs, and conflicts, as the keys of a {@link TMap} do.
 *
 * @param <E> the type of the elements, which are never null
 */
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TSet<E> extends MapViews.Keys<E, Boolean> implements Set<E>, Serializable {
  private static final long serialVersionUID = 1L;

  /** An empty set. */
  public TSet() {
    this(0);
  }

  /** An empty set that holds this many elements without resizing. */
  public TSet(int expectedSize) {
    this(new TMap<E, Boolean>(expectedSize));
  }

  /** As {@link #TSet(int)}; the load factor is checked, and has no effect. */
  public TSet(int expectedSize, float loadFactor) {
    this(new TMap<E, Boolean>(expectedSize, loadFactor));
  }

  /** Holds a copy of {@code elements}, even if the block that makes it is undone. */
  public TSet(Collection<? extends E> elements) {
    this(new TMap<E, Boolean>(0, elements.stream().map(each -> Map.entry(each, true)).toList()));
  }

  TSet(TMap<E, Boolean> map) {
    super(map, true);
    map.group.setSubject(this);
  }

  /** Gives this set a name for exceptions and events, and returns it. */
  public TSet<E> named(String name) {
    group().setName(name);
    return this;
  }

  @Override
  Object newEmpty() {
    return new TSet<>();
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.SET, Ring.UNBOUNDED, null, copy());
  }
}
