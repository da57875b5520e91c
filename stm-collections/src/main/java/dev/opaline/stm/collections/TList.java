package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Arguments;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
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
@SuppressWarnings("serial") // its SerialForm is written instead
public final class TList<E extends @Nullable Object> extends SequenceList<E>
    implements List<E>, RandomAccess, Serializable {
  private static final long serialVersionUID = 1L;

  /** An empty list. */
  public TList() {
    this(List.of());
  }

  /** An empty list. It grows as needed, so the size is only checked. */
  public TList(int expectedSize) {
    this();
    Arguments.atLeast(0, expectedSize, "size");
  }

  /** Holds a copy of {@code elements}, even if the block that makes it is undone. */
  public TList(E[] elements) {
    this(Arrays.asList(elements));
  }

  /** Holds a copy of {@code elements}, even if the block that makes it is undone. */
  public TList(Collection<? extends E> elements) {
    super(new ListRing<E>(new ArrayList<E>(elements)));
    sequence.group().setSubject(this);
  }

  /** Gives this list a name for exceptions and events, and returns it. */
  public TList<E> named(String name) {
    sequence.group().setName(name);
    return this;
  }

  /** Appends the element unless the list has an equal one, and returns whether it did. */
  public boolean addIfAbsent(E element) {
    return Steps.change(group(), tx -> !contains(element) && add(element));
  }

  /** Appends, in one step, each element that the list lacks, and returns how many it added. */
  public int addAllAbsent(Collection<? extends E> elements) {
    return Steps.change(
        group(),
        tx -> {
          int added = 0;
          for (E element : new ArrayList<E>(elements)) {
            added += addIfAbsent(element) ? 1 : 0;
          }
          return added;
        });
  }

  @Override
  Object newEmpty() {
    return new TList<>();
  }

  private Object writeReplace() {
    return new SerialForm(SerialForm.Kind.LIST, Ring.UNBOUNDED, null, copy());
  }
}
