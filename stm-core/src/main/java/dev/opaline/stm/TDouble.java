package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.json.ReadAsItsValue;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.function.DoubleUnaryOperator;

/**
 * A transactional {@code double}. Outside a block, each call is a transaction of its own.
 *
 * <p>Java's serialization and Jackson write its value, and not its name.
 */
@SuppressWarnings("exports") // the superclass shows users no member; being the cell saves an object
@ReadAsItsValue
public final class TDouble extends LongCell implements Serializable {
  private static final long serialVersionUID = 1L;

  /** Holds 0. */
  public TDouble() {
    this(0);
  }

  /** Holds {@code value}, even if the block that makes it is undone. */
  public TDouble(double value) {
    super(Double.doubleToRawLongBits(value));
  }

  /** Gives this ref a name for {@code toString}, exceptions and events, and returns it. */
  public TDouble named(String name) {
    return Names.give(this, name);
  }

  /** Returns the value. */
  @JsonValue
  public double get() {
    return Double.longBitsToDouble(RefOperations.get(this));
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the ref exclusively, ready to write
   * it.
   */
  public double getForUpdate() {
    return Double.longBitsToDouble(RefOperations.get(RefOperations.forUpdate(this)));
  }

  /** Sets the value. */
  public void set(double value) {
    RefOperations.set(this, Double.doubleToRawLongBits(value));
  }

  /** Adds {@code delta}. Rounding depends on the order of additions, so this reads the value. */
  public void add(double delta) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      update(value -> value + delta);
    } else {
      tx.captureForUpdate(this);
      tx.write(this, Double.doubleToRawLongBits(Double.longBitsToDouble(tx.read(this)) + delta));
    }
  }

  /** Sets the value, and returns the one before. */
  public double getAndSet(double value) {
    return Double.longBitsToDouble(
        RefOperations.getAndSet(this, Double.doubleToRawLongBits(value)));
  }

  /** Sets the value if it has the same bits as {@code expected}, and says whether it did. */
  public boolean compareAndSet(double expected, double value) {
    return RefOperations.compareAndSet(
        this,
        Double.doubleToRawLongBits(expected),
        Double.doubleToRawLongBits(value),
        RefOperations.ALL_BITS);
  }

  /** Replaces the value by {@code function} of it, and returns the result. It may run again. */
  public double update(DoubleUnaryOperator function) {
    Arguments.present(function, "function");
    return Double.longBitsToDouble(
        RefOperations.update(
            this,
            bits ->
                Double.doubleToRawLongBits(function.applyAsDouble(Double.longBitsToDouble(bits)))));
  }

  @Override
  public String toString() {
    return Labels.show(this, Double.longBitsToDouble(RefOperations.glance(this)));
  }

  private void writeObject(ObjectOutputStream out) throws IOException {
    out.defaultWriteObject();
    out.writeDouble(get());
  }

  private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
    in.defaultReadObject();
    LoneWrite.initialize(this, Double.doubleToRawLongBits(in.readDouble()));
  }
}
