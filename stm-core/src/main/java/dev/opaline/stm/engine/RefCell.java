package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** A cell that holds a reference. Its accesses are ordered as those of {@link LongCell} are. */
public class RefCell extends Cell {
  private static final VarHandle REF = Handles.field(MethodHandles.lookup(), "ref", Object.class);

  /** Not private: a commit must store it when a call would overflow the stack. */
  @Nullable Object ref;

  public RefCell(@Nullable Object ref) {
    this.ref = ref;
    VarHandle.releaseFence(); // like a final field: set before the cell can be published
  }

  /** For deserialization, which then sets the value. */
  protected RefCell() {}

  final @Nullable Object load() {
    return REF.getAcquire(this);
  }

  final void store(@Nullable Object value) {
    REF.setRelease(this, value);
  }
}
