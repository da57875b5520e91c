package dev.opaline.stm.engine;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/**
 * An entry of the redo log. Entries are reused from one transaction to the next.
 *
 * <p>Its fields are not private, because a log is changed, undone and published without calls: one
 * that overflowed the stack would leave the job half done.
 */
@SuppressWarnings("NullAway.Init") // the cell is null only while the entry is not in use
final class Write extends Value {
  Cell cell;

  /**
   * Whether it is the first entry of its cell, which stands for the lock. Each further slot of that
   * cell has an entry after that one.
   */
  boolean locks = true;

  /**
   * The bits are an amount to add to whatever the cell holds at commit, not a new value. Adding
   * reads nothing, so it conflicts with nothing. A reference stays as it is.
   */
  boolean relative;

  // Where the value goes, if it is that of a slot; otherwise slots is null.
  @Nullable Slots slots;
  @Nullable Object target;
  int index;

  /** Where the log's index of cells points to this entry. */
  int bucket;

  // Whether the entry is in the log's index of slots, and its place there.
  boolean isSlot;
  int slotHash;
  int olderSlot;

  /** One more than the position of this entry's newest copy in the {@link UndoTrail}, or 0. */
  int savedAt;

  /** Takes in a later entry for the same cell or slot. */
  void absorb(Write later) {
    apply(later);
    relative &= later.relative;
    if (relative && later.ref == Slots.ADD) {
      ref = Slots.ADD; // this entry was new, and must tell its slot to add
    }
  }

  /** An entry that is not in use must keep nothing alive. */
  @SuppressWarnings("NullAway") // see above
  void forget() {
    cell = null;
    ref = null;
  }

  /** Stores a value that is in no log; to a number, {@link Slots#ADD} adds the bits. */
  static void store(
      Cell cell, @Nullable Slots slots, Object target, int index, long bits, @Nullable Object ref) {
    if (slots != null) {
      VarHandle.releaseFence();
      slots.store(target, index, bits, ref);
    } else if (cell instanceof LongCell primitive) {
      primitive.store(ref == Slots.ADD ? primitive.bits + bits : bits);
    } else if (cell instanceof PairCell pair) {
      pair.storeState(ref);
    } else {
      ((RefCell) cell).store(ref);
    }
  }

  /** Stores the value in the locked cell. Doing so twice does no harm. */
  @SuppressWarnings("NullAway") // a slot has a target
  void store() {
    if (slots != null) {
      VarHandle.releaseFence();
      slots.store(target, index, bits, ref);
      slots = null;
    } else if (cell instanceof LongCell primitive) {
      if (relative) {
        bits += primitive.bits;
        relative = false;
      }
      primitive.store(bits);
    } else if (!relative && cell instanceof PairCell pair) {
      pair.storeState(ref);
    } else if (!relative && cell instanceof RefCell reference) {
      reference.store(ref);
    }
  }
}
