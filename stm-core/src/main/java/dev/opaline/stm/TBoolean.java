package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.LongCell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.json.ReadAsItsValue;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;

/**
 * A transactional {@code boolean}. Outside a block, each call is a transaction of its own.
 *
 * <p>Java's serialization and Jackson write its value, and not its name.
 */
@SuppressWarnings("exports") // the superclass shows users no member; being the cell saves an object
@ReadAsItsValue
public final class TBoolean extends LongCell implements Serializable {
  private static final long serialVersionUID = 1L;

  /** Holds false. */
  public TBoolean() {
    this(false);
  }

  /** Holds {@code value}, even if the block that makes it is undone. */
  public TBoolean(boolean value) {
    super(value ? 1 : 0);
  }

  /** Gives this ref a name for {@code toString}, exceptions and events, and returns it. */
  public TBoolean named(String name) {
    return Names.give(this, name);
  }

  /** Returns the value. */
  @JsonValue
  public boolean get() {
    return RefOperations.get(this) != 0;
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the ref exclusively, ready to write
   * it.
   */
  public boolean getForUpdate() {
    return RefOperations.get(RefOperations.forUpdate(this)) != 0;
  }

  /** Sets the value. */
  public void set(boolean value) {
    RefOperations.set(this, value ? 1 : 0);
  }

  /** Sets the value, and returns the one before. */
  public boolean getAndSet(boolean value) {
    return RefOperations.getAndSet(this, value ? 1 : 0) != 0;
  }

  /** Sets the value if it is {@code expected}, and says whether it did. */
  public boolean compareAndSet(boolean expected, boolean value) {
    return RefOperations.compareAndSet(
        this, expected ? 1 : 0, value ? 1 : 0, RefOperations.ALL_BITS);
  }

  @Override
  public String toString() {
    return Labels.show(this, RefOperations.glance(this) != 0);
  }

  private void writeObject(ObjectOutputStream out) throws IOException {
    out.defaultWriteObject();
    out.writeBoolean(get());
  }

  private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
    in.defaultReadObject();
    LoneWrite.initialize(this, in.readBoolean() ? 1 : 0);
  }
}
