package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** A copy of what a cell or a {@linkplain Slots slot} holds: a primitive's bits, or a reference. */
public class Value {
  // Not private: logs are published and undone without calls, which could overflow the stack.
  long bits;
  @Nullable Object ref;

  public final long bits() {
    return bits;
  }

  public final @Nullable Object ref() {
    return ref;
  }

  public final Value set(long newBits, @Nullable Object newRef) {
    bits = newBits;
    ref = newRef;
    return this;
  }

  /** Returns the reference, and no longer keeps it alive. */
  final @Nullable Object takeRef() {
    Object taken = ref;
    ref = null;
    return taken;
  }

  /** Acquire: a second look at the lock word cannot move before this load. */
  final void load(Cell cell, @Nullable Slots slots, @Nullable Object target, int index) {
    if (slots != null) {
      slots.load(requireNonNull(target), index, this);
      VarHandle.acquireFence();
    } else if (cell instanceof LongCell primitive) {
      bits = primitive.load();
    } else if (cell instanceof PairCell pair) {
      ref = pair.loadState();
    } else {
      ref = ((RefCell) cell).load();
    }
  }

  /** Becomes what the write makes of this value. */
  final void apply(Write write) {
    bits = write.relative ? bits + write.bits : write.bits;
    ref = write.relative ? ref : write.ref;
  }
}
