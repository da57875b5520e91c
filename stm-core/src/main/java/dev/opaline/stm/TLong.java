package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.json.ReadAsItsValue;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.function.LongUnaryOperator;

/**
 * A transactional {@code long}. Outside a block, each call is a transaction of its own.
 *
 * <p>Java's serialization and Jackson write its value, and not its name.
 */
@SuppressWarnings("exports") // the superclass shows users no member; being the cell saves an object
@ReadAsItsValue
public final class TLong extends LongCell implements Serializable {
  private static final long serialVersionUID = 1L;

  /** Holds 0. */
  public TLong() {
    this(0);
  }

  /** Holds {@code value}, even if the block that makes it is undone. */
  public TLong(long value) {
    super(value);
  }

  /** Gives this ref a name for {@code toString}, exceptions and events, and returns it. */
  public TLong named(String name) {
    return Names.give(this, name);
  }

  /** Returns the value. */
  @JsonValue
  public long get() {
    return RefOperations.get(this);
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the ref exclusively, ready to write
   * it.
   */
  public long getForUpdate() {
    return RefOperations.get(RefOperations.forUpdate(this));
  }

  /** Sets the value. */
  public void set(long value) {
    RefOperations.set(this, value);
  }

  /**
   * Adds {@code delta}, wrapping around on overflow. This is not a read: another's commit to the
   * ref does not invalidate a block that only adds to it, and {@code retry} does not wait for it.
   */
  public void add(long delta) {
    RefOperations.add(this, delta);
  }

  /** Sets the value, and returns the one before. */
  public long getAndSet(long value) {
    return RefOperations.getAndSet(this, value);
  }

  /** Sets the value if it is {@code expected}, and says whether it did. */
  public boolean compareAndSet(long expected, long value) {
    return RefOperations.compareAndSet(this, expected, value, RefOperations.ALL_BITS);
  }

  /** Replaces the value by {@code function} of it, and returns the result. It may run again. */
  public long update(LongUnaryOperator function) {
    Arguments.present(function, "function");
    return RefOperations.update(this, function);
  }

  @Override
  public String toString() {
    return Labels.show(this, RefOperations.glance(this));
  }

  private void writeObject(ObjectOutputStream out) throws IOException {
    out.defaultWriteObject();
    out.writeLong(get());
  }

  private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
    in.defaultReadObject();
    LoneWrite.initialize(this, in.readLong());
  }
}
