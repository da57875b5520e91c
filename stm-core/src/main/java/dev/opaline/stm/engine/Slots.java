package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** Plain access to the values under an {@link ObjectCell}. A primitive travels as its raw bits. */
public interface Slots {
  /** As the {@code ref} of an integer field's write: the bits are an amount to add to the field. */
  Object ADD = new Object();

  void load(Object target, int index, Value into);

  /** Runs past the commit point, so it allocates nothing and makes at most three nested calls. */
  void store(Object target, int index, long bits, @Nullable Object ref);

  /** Whether a block that runs once captures the target exclusively even to read it. */
  default boolean isExclusive(Object target) {
    return false;
  }
}
