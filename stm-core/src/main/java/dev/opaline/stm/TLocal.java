package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A value that lives for one attempt of one transaction, and rolls back with a nested block. No
 * other transaction sees it, so a snapshot may set it too. Using it outside a block is misuse.
 *
 * @param <T> the type of the value
 */
public final class TLocal<T extends @Nullable Object> {
  private static final Object UNSET = new Object();

  private final Supplier<? extends T> initial;

  /** Starts each attempt as null; use it with a nullable {@code T}. */
  public TLocal() {
    initial = () -> RefOperations.<T>cast(null);
  }

  /** Starts each attempt as {@code initial}, which all attempts share. */
  public TLocal(T initial) {
    this.initial = () -> initial;
  }

  @SuppressWarnings("unused") // the flag tells this constructor from the one that takes a value
  private TLocal(Supplier<? extends T> initial, boolean supplied) {
    this.initial = initial;
  }

  /**
   * Calls {@code initial} when an attempt first reads the value without having set it. A change to
   * that value in place is not undone with a nested block; set a changed copy.
   */
  public static <T extends @Nullable Object> TLocal<T> withInitial(Supplier<? extends T> initial) {
    return new TLocal<T>(Arguments.present(initial, "supplier"), true);
  }

  /** Returns the value. */
  public T get() {
    Transaction tx = Misuse.requireBlock("TLocal.get");
    RefCell cell = cellIn(tx);
    Object value = tx.readPrivate(cell);
    if (value == UNSET) {
      value = initial.get();
      tx.writePrivate(cell, value);
    }
    return RefOperations.cast(value);
  }

  /** Sets the value. */
  public void set(T value) {
    Transaction tx = Misuse.requireBlock("TLocal.set");
    tx.writePrivate(cellIn(tx), value);
  }

  private RefCell cellIn(Transaction tx) {
    return Invocation.of(tx).attachment(this, () -> new RefCell(UNSET));
  }
}
