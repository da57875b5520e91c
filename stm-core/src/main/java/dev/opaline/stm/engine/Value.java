package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** A copy of what a cell, or one slot under an {@link ObjectCell}, holds. */
public class Value {
  public long bits;
  public @Nullable Object ref;
}
