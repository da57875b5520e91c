package dev.opaline.stm.io;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** A variable of one attempt, which rolls back with a nested block. It can be read at commit. */
final class AttemptLocal<T extends @Nullable Object> {
  /** Runs this module's own steps. */
  static final BlockRunner RUNNER = BlockRunner.installedBy(Stm.class);

  private final Transaction tx;
  private final RefCell cell;

  AttemptLocal(Transaction tx, T initial) {
    this.tx = tx;
    cell = new RefCell(initial);
  }

  @SuppressWarnings({"unchecked", "NullAway"}) // only set puts a value there
  T get() {
    return (T) tx.readPrivate(cell);
  }

  void set(T value) {
    tx.writePrivate(cell, value);
  }

  /** The last value, once the attempt has committed and ended. */
  @SuppressWarnings({"unchecked", "NullAway"}) // as above
  T committed() {
    return (T) LoneRead.peek(cell);
  }
}
