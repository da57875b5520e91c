package dev.opaline.stm;

import com.fasterxml.jackson.annotation.JsonValue;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.StandIn;
import dev.opaline.stm.json.ReadAsItsValue;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * A transactional reference, which may be null. Outside a block, each call is a transaction of its
 * own. Only the reference is transactional, so the object should be immutable or transactional too.
 *
 * <p>Java's serialization and Jackson write its value, and not its name.
 *
 * @param <T> the type of the value
 */
@SuppressWarnings("exports") // the superclass shows users no member; being the cell saves an object
@ReadAsItsValue
public final class TRef<T extends @Nullable Object> extends RefCell implements Serializable {
  private static final long serialVersionUID = 1L;

  /** Holds null; use it with a nullable {@code T}. */
  public TRef() {
    super(null);
  }

  /** Holds {@code value}, even if the block that makes it is undone. */
  public TRef(T value) {
    super(value);
  }

  /** Gives this ref a name for {@code toString}, exceptions and events, and returns it. */
  public TRef<T> named(String name) {
    return Names.give(this, name);
  }

  /** Returns the value. */
  @JsonValue
  public T get() {
    return RefOperations.cast(RefOperations.get(this));
  }

  /**
   * Like {@code get}, but a {@link Stm#locking} block captures the ref exclusively, ready to write
   * it.
   */
  public T getForUpdate() {
    return RefOperations.cast(RefOperations.get(RefOperations.forUpdate(this)));
  }

  /** Sets the value. */
  public void set(T value) {
    RefOperations.set(this, value);
  }

  /** Sets the value, and returns the one before. */
  public T getAndSet(T value) {
    return RefOperations.cast(RefOperations.getAndSet(this, value));
  }

  /** Sets the value if it is the very object {@code expected}, and says whether it did. */
  public boolean compareAndSet(T expected, T value) {
    return RefOperations.compareAndSet(this, expected, value);
  }

  /** Replaces the value by {@code function} of it, and returns the result. It may run again. */
  public T update(UnaryOperator<T> function) {
    return RefOperations.update(this, Arguments.present(function, "function"));
  }

  @Override
  public String toString() {
    return Labels.show(this, RefOperations.glance(this));
  }

  private void writeObject(ObjectOutputStream out) throws IOException {
    out.defaultWriteObject();
    out.writeObject(get());
  }

  private void readObject(ObjectInputStream in) throws IOException, ClassNotFoundException {
    in.defaultReadObject();
    StandIn.readInto(this, in);
  }
}
