package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Part;
import java.util.Arrays;
import java.util.List;
import java.util.function.LongUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A fixed number of transactional {@code long}s. Each behaves, and conflicts, as a {@link TLong}.
 */
public final class TLongArray {
  private final class Element extends LongCell implements Part {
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
    public Object whole() {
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
    elements = new Element[Misuse.requireLength(length)];
    Arrays.setAll(elements, i -> new Element(i, 0));
  }

  /** Holds a copy of {@code values}. */
  public TLongArray(long[] values) {
    elements = new Element[Misuse.requireArgument(values, "array").length];
    Arrays.setAll(elements, i -> new Element(i, values[i]));
  }

  /** Gives this array a name for {@code toString}, exceptions and events, and returns it. */
  public TLongArray named(String name) {
    this.name = Misuse.requireArgument(name, "name");
    return this;
  }

  /** Returns the number of elements. */
  public int length() {
    return elements.length;
  }

  /** Returns an element. */
  public long get(int index) {
    return Cells.get(at(index));
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the element exclusively, ready to
   * write it.
   */
  public long getForUpdate(int index) {
    return Cells.get(Cells.forUpdate(at(index)));
  }

  /** Sets an element. */
  public void set(int index, long value) {
    Cells.set(at(index), value);
  }

  /** Adds to an element without reading it, as {@link TLong#add} does. */
  public void add(int index, long delta) {
    Cells.add(at(index), delta);
  }

  /** Sets an element, and returns the value before. */
  public long getAndSet(int index, long value) {
    return Cells.getAndSet(at(index), value);
  }

  /** Sets an element if it is {@code expected}, and says whether it did. */
  public boolean compareAndSet(int index, long expected, long value) {
    return Cells.compareAndSet(at(index), expected, value, Cells.ALL_BITS);
  }

  /** Replaces an element by {@code function} of it, and returns the result. It may run again. */
  public long update(int index, LongUnaryOperator function) {
    return Cells.update(at(index), Misuse.requireArgument(function, "function"));
  }

  /** Returns all elements, from one consistent state. */
  public long[] toArray() {
    return Stm.snapshot(() -> Arrays.stream(elements).mapToLong(Cells::get).toArray());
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
}
