package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Names;
import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A fixed number of transactional {@code long}s. Each behaves, and conflicts, as a {@link TLong}.
 *
 * <p>Java's serialization and Jackson write its values, and not its name.
 */
@SuppressWarnings("serial") // its SerialCells are written instead
public final class TLongArray implements Serializable {
  private static final long serialVersionUID = 1L;

  private final class Element extends LongCell implements Names.Part {
    private final int index;

    Element(int index, long value) {
      super(value);
      this.index = index;
    }

    @Override
    public @Nullable String name() {
      return name;
    }

    @Override
    public Object subject() {
      return TLongArray.this;
    }

    @Override
    public String place() {
      return "[" + index + "]";
    }
  }

  private final Element[] elements;
  private volatile @Nullable String name;

  /** Holds {@code length} zeros. */
  public TLongArray(int length) {
    elements = new Element[Arguments.atLeast(0, length, "length")];
    Arrays.setAll(elements, i -> new Element(i, 0));
  }

  /** Holds a copy of {@code values}. */
  @JsonCreator
  public TLongArray(long[] values) {
    elements = new Element[Arguments.present(values, "array").length];
    Arrays.setAll(elements, i -> new Element(i, values[i]));
  }

  /** Gives this array a name for {@code toString}, exceptions and events, and returns it. */
  public TLongArray named(String name) {
    this.name = Arguments.present(name, "name");
    return this;
  }

  /** Returns the number of elements. */
  public int length() {
    return elements.length;
  }

  /** Returns an element. */
  public long get(int index) {
    return RefOperations.get(at(index));
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the element exclusively, ready to
   * write it.
   */
  public long getForUpdate(int index) {
    return RefOperations.get(RefOperations.forUpdate(at(index)));
  }

  /** Sets an element. */
  public void set(int index, long value) {
    RefOperations.set(at(index), value);
  }

  /** Adds to an element without reading it, as {@link TLong#add} does. */
  public void add(int index, long delta) {
    RefOperations.add(at(index), delta);
  }

  /** Sets an element, and returns the value before. */
  public long getAndSet(int index, long value) {
    return RefOperations.getAndSet(at(index), value);
  }

  /** Sets an element if it is {@code expected}, and says whether it did. */
  public boolean compareAndSet(int index, long expected, long value) {
    return RefOperations.compareAndSet(at(index), expected, value, RefOperations.ALL_BITS);
  }

  /** Replaces an element by {@code function} of it, and returns the result. It may run again. */
  public long update(int index, LongUnaryOperator function) {
    return RefOperations.update(at(index), Arguments.present(function, "function"));
  }

  /** Returns all elements, from one consistent state. */
  @JsonValue
  public long[] toArray() {
    return RefOperations.readAll(
        () -> Arrays.stream(elements).mapToLong(RefOperations::get).toArray());
  }

  List<Cell> cells() {
    return Arrays.asList(elements);
  }

  private Element at(int index) {
    return elements[Misuse.requireIndex(index, elements.length)];
  }

  @Override
  public String toString() {
    return Labels.show(this, name, "length=" + length());
  }

  private Object writeReplace() {
    return new SerialCells(toArray());
  }
}
