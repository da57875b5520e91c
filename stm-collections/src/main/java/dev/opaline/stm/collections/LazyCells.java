package dev.opaline.stm.collections;

import dev.opaline.stm.engine.Whole;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** An array of cells that are made when first needed. Racing threads agree on one. */
final class LazyCells {
  private static final VarHandle CELL = MethodHandles.arrayElementVarHandle(Whole.Ref[].class);

  private LazyCells() {}

  /** Acquire: a cell is seen with its first value. */
  static Whole.@Nullable Ref peek(Whole.@Nullable Ref[] cells, int index) {
    return (Whole.Ref) CELL.getAcquire(cells, index);
  }

  /** Returns the cell that is there afterwards: this one, or one that came first. */
  static Whole.Ref install(Whole.@Nullable Ref[] cells, int index, Whole.Ref cell) {
    Whole.Ref first = (Whole.Ref) CELL.compareAndExchange(cells, index, (Whole.Ref) null, cell);
    return first == null ? cell : first;
  }
}
