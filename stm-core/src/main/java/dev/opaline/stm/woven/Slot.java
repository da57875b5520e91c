package dev.opaline.stm.woven;

import dev.opaline.stm.engine.Calls;
import dev.opaline.stm.engine.Direct;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.Slots;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Value;
import org.jspecify.annotations.Nullable;

/** What fields and array elements have in common: how one of them is read or written. */
final class Slot {
  private Slot() {}

  /** The commonest case of {@link #correction}, small enough to be inlined everywhere. */
  static boolean standsAtOnce(@Nullable Transaction tx, ObjectCell cell, long word) {
    return tx == null ? Direct.accepts(cell, word) : cell.acceptsAtOnce(tx, word);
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
      return Direct.accepts(cell, word) ? null : readAlone(cell, slots, target, index);
    }
    Value pending = cell.pending(tx, index);
    boolean settled = pending == null ? cell.accepts(tx, word) : pending.ref != Slots.ADD;
    return settled ? pending : cell.read(tx, slots, target, index);
  }

  private static Value readAlone(ObjectCell cell, Slots slots, Object target, int index) {
    return Calls.INSTANCE.runAside(tx -> copyOf(cell.read(tx, slots, target, index)));
  }

  private static Value copyOf(Value value) {
    Value copy = new Value();
    copy.bits = value.bits;
    copy.ref = value.ref;
    return copy;
  }

  /** A write that is a transaction of its own. */
  static void writeAlone(
      ObjectCell cell, Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    if (!Direct.trySet(cell, slots, target, index, bits, ref)) {
      Calls.INSTANCE.runAside(
          tx -> {
            cell.write(tx, false, slots, target, index, bits, ref);
            return true;
          });
    }
  }
}
