package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** A value, and for an {@link ObjectCell} the slot that it belongs in. */
class Located extends Value {
  /** Null unless the value is one of a slot. */
  @Nullable Slots slots;

  @Nullable Object target;
  int index;

  final void locate(@Nullable Slots slots, @Nullable Object target, int index) {
    this.slots = slots;
    this.target = target;
    this.index = index;
  }

  /** Acquire: a second look at the lock word cannot move before this load. */
  final void loadFrom(Cell cell) {
    if (cell instanceof LongCell primitive) {
      bits = primitive.load();
    } else if (cell instanceof RefCell reference) {
      ref = reference.load();
    } else if (slots != null) {
      slots.load(requireNonNull(target), index, this);
      VarHandle.acquireFence();
    }
  }

  /** Whether a block that runs once captures the slot's object exclusively even to read it. */
  final boolean isExclusive() {
    return slots != null && slots.isExclusive(requireNonNull(target));
  }
}
