package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonCreator;
import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StandIn;
import java.io.IOException;
import java.io.InvalidObjectException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.function.IntFunction;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A fixed number of transactional references. Each behaves, and conflicts, as a {@link TRef}.
 *
 * <p>Java's serialization and Jackson write its values, and not its name.
 *
 * @param <T> the type of the elements
 */
public final class TArray<T extends @Nullable Object> implements Serializable {
  private static final long serialVersionUID = 1L;

  private static final class Element extends RefCell implements Names.Part {
    private final TArray<?> array;
    private final int index;

    Element(TArray<?> array, int index, @Nullable Object value) {
      super(value);
      this.array = array;
      this.index = index;
    }

    @Override
    public @Nullable String name() {
      return array.name;
    }

    @Override
    public Object subject() {
      return array;
    }

    @Override
    public String place() {
      return "[" + index + "]";
    }
  }

  /** Set once; a stream cannot set a final field, and a stand-in would break cycles. */
  private transient Element[] elements;

  private transient volatile @Nullable String name;

  /** Holds {@code length} nulls; use it with a nullable {@code T}. */
  public TArray(int length) {
    this(length, i -> RefOperations.<T>cast(null));
  }

  /** Holds what {@code initial} returns for each index. */
  public TArray(int length, IntFunction<? extends T> initial) {
    Arguments.present(initial, "function");
    elements = new Element[Arguments.atLeast(0, length, "length")];
    Arrays.setAll(elements, i -> new Element(this, i, initial.apply(i)));
    VarHandle.storeStoreFence(); // as for a final field
  }

  /**
   * Holds a copy of {@code values}.
   *
   * @since 1.2
   */
  @JsonCreator
  public TArray(List<? extends T> values) {
    this(Arguments.present(values, "list").toArray());
  }

  private TArray(@Nullable Object[] values) {
    this(values.length, i -> RefOperations.<T>cast(values[i]));
  }

  /** Gives this array a name for {@code toString}, exceptions and events, and returns it. */
  public TArray<T> named(String name) {
    this.name = Arguments.present(name, "name");
    return this;
  }

  /** Returns the number of elements. */
  public int length() {
    return elements.length;
  }

  /** Returns an element. */
  public T get(int index) {
    return RefOperations.cast(RefOperations.get(at(index)));
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the element exclusively, ready to
   * write it.
   */
  public T getForUpdate(int index) {
    return RefOperations.cast(RefOperations.get(RefOperations.forUpdate(at(index))));
  }

  /** Sets an element. */
  public void set(int index, T value) {
    RefOperations.set(at(index), value);
  }

  /** Sets an element, and returns the value before. */
  public T getAndSet(int index, T value) {
    return RefOperations.cast(RefOperations.getAndSet(at(index), value));
  }

  /** Sets an element if it is the very object {@code expected}, and says whether it did. */
  public boolean compareAndSet(int index, T expected, T value) {
    return RefOperations.compareAndSet(at(index), expected, value);
  }

  /** Replaces an element by {@code function} of it, and returns the result. It may run again. */
  public T update(int index, UnaryOperator<T> function) {
    return RefOperations.update(at(index), Arguments.present(function, "function"));
  }

  /** Returns an unmodifiable copy of all elements, from one consistent state. */
  @JsonValue
  public List<T> toList() {
    return RefOperations.readAll(() -> Arrays.stream(elements).map(e -> get(e.index)).toList());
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

  private void writeObject(ObjectOutputStream out) throws IOException {
    out.defaultWriteObject();
    out.writeInt(length());
    for (T value : toList()) {
      out.writeObject(value);
    }
  }

  private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
    in.defaultReadObject();
    int length = in.readInt();
    if (length < 0) {
      throw new InvalidObjectException("The length of the array is negative");
    }
    List<Element> read = new ArrayList<>(); // grows with the data, whatever the length says
    for (int i = 0; i < length; i++) {
      read.add(new Element(this, i, null));
      StandIn.readInto(read.get(i), in);
    }
    elements = read.toArray(new Element[0]);
    VarHandle.storeStoreFence();
  }
}
