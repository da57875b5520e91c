package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/** A cell that holds the bits of a primitive. */
public class LongCell extends Cell {
  private static final VarHandle BITS = Handles.field(MethodHandles.lookup(), "bits", long.class);

  /** Not private: a commit must store it when a call would overflow the stack. */
  long bits;

  public LongCell(long bits) {
    this.bits = bits;
    VarHandle.releaseFence(); // like a final field: set before the cell can be published
  }

  /** For deserialization, which then sets the value. */
  protected LongCell() {}

  /** Acquire: the second look at the lock word must not move before this load. */
  final long load() {
    return (long) BITS.getAcquire(this);
  }

  /** Release: whoever sees this value also sees every lock of the commit that wrote it. */
  final void store(long value) {
    BITS.setRelease(this, value);
  }
}
