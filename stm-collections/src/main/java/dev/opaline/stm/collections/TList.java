package dev.opaline.stm.collections;

import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.RandomAccess;
import org.jspecify.annotations.Nullable;

/**
 * A transactional list, which may hold null. Access by index, and adding or removing at either end,
 * take constant time.
 *
 * <p>Elements conflict one by one: {@code get} and {@code set} do not conflict with other indexes,
 * or with appending unless the list has to grow. Outside a block an iterator works on a copy.
 *
 * @param <E> the type of the elements
 */
public final class TList<E extends @Nullable Object> extends SequenceList<E>
    implements List<E>, RandomAccess {
  /** An empty list. */
  public TList() {
    this(List.of());
  }

  /** Holds a copy of {@code elements}, even if the block that makes it is undone. */
  public TList(Collection<? extends E> elements) {
    super(new Ring<E>(Ring.UNBOUNDED, new ArrayList<E>(elements)));
    sequence.group().setSubject(this);
  }

  /** Gives this list a name for exceptions and events, and returns it. */
  public TList<E> named(String name) {
    sequence.group().setName(name);
    return this;
  }
}
