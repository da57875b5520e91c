package dev.opaline.stm.woven;

import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.Slots;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Value;
import org.jspecify.annotations.Nullable;

/** What fields and array elements have in common: how one of them is read or written. */
public final class SlotAccess {
  private static final Object IN_CALLBACK = new Object();

  private SlotAccess() {}

  /**
   * What a woven method looks up once: its attempt, null outside a block, or else a mere object.
   */
  public static @Nullable Object context() {
    Transaction tx = Transaction.active();
    return tx == null || tx.phase == Transaction.RUNNING ? tx : IN_CALLBACK;
  }

  static boolean isInBlock() {
    return Transaction.runningOrNull() != null;
  }

  /**
   * Finishes a read of a slot that the caller has loaded after the cell's {@code word}.
   *
   * @param tx null outside a block
   * @return null if what was loaded stands, or else the value to use
   */
  static @Nullable Value correction(
      @Nullable Transaction tx, ObjectCell cell, long word, Slots slots, Object target, int index) {
    if (tx == null) {
      return LoneRead.accepts(cell, word) ? null : readAlone(cell, slots, target, index);
    }
    Value pending = cell.pending(tx, index);
    boolean settled = pending == null ? cell.accepts(tx, word) : pending.ref() != Slots.ADD;
    return settled ? pending : cell.read(tx, slots, target, index);
  }

  private static Value readAlone(ObjectCell cell, Slots slots, Object target, int index) {
    return BlockRunner.get().runAside(tx -> copyOf(cell.read(tx, slots, target, index)));
  }

  private static Value copyOf(Value value) {
    return new Value().set(value.bits(), value.ref());
  }

  /** A write that is a transaction of its own. */
  static void writeAlone(
      ObjectCell cell, Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    if (!LoneWrite.trySet(cell, slots, target, index, bits, ref)) {
      BlockRunner.get()
          .runAside(
              tx -> {
                cell.write(tx, false, slots, target, index, bits, ref);
                return true;
              });
    }
  }
}
