package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Plain access to <em>slots</em>: values that a cell's lock word covers, but that lie outside the
 * cell. Each has an index, unique under that cell and never -1. A primitive travels as its raw
 * bits. Both methods are called under the lock bit, so they must not block or call user code.
 */
public interface Slots {
  /** As the {@code ref} of an integer slot's write: the bits are an amount to add to the slot. */
  Object ADD = new Object();

  void load(Object target, int index, Value into);

  /** Runs past the commit point, so it allocates nothing and makes at most three nested calls. */
  void store(Object target, int index, long bits, @Nullable Object ref);

  /** Whether a block that runs once captures the target exclusively even to read it. */
  default boolean isExclusive(Object target) {
    return false;
  }
}
