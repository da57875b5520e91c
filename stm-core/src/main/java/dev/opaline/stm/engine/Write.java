package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** An entry of the redo log. Entries are reused from one transaction to the next. */
@SuppressWarnings("NullAway.Init") // the cell is null only while the entry is not in use
final class Write extends Located {
  Cell cell;

  /**
   * 0 in the first entry of a cell, which stands for its lock. Each further slot of an {@link
   * ObjectCell} has an entry after that one, with one more than its index here.
   */
  int key;

  /**
   * The bits are an amount to add to whatever the cell holds at commit, not a new value. Adding
   * reads nothing, so it conflicts with nothing. A reference stays as it is.
   */
  boolean relative;

  /** Who may use the cell after the commit; null if that stays as it is. */
  @Nullable Permit permit;

  /** Where the log's index points to this entry. */
  int bucket;

  /** One more than the position of this entry's newest copy in the {@link UndoTrail}, or 0. */
  int savedAt;

  void set(@Nullable Object value) {
    ref = value;
    relative = false;
  }

  /** Takes in a later entry for the same cell or slot. */
  void absorb(Write later) {
    bits = later.relative ? bits + later.bits : later.bits;
    ref = later.relative && (!relative || later.ref == null) ? ref : later.ref;
    relative &= later.relative;
    permit = later.permit == null ? permit : later.permit;
  }

  @SuppressWarnings("NullAway") // an unused entry must not keep its cell alive
  void forget() {
    cell = null;
    ref = null;
  }

  /** Stores the value in the locked cell. Doing so twice does no harm. */
  @SuppressWarnings("NullAway") // a slot has a target
  void store() {
    if (cell instanceof LongCell primitive) {
      if (relative) {
        bits += primitive.bits;
        relative = false;
      }
      primitive.store(bits);
    } else if (cell instanceof RefCell reference) {
      reference.store(relative ? reference.ref : ref);
    } else if (slots != null) {
      VarHandle.releaseFence();
      slots.store(target, index, bits, ref);
      slots = null;
    }
  }
}
