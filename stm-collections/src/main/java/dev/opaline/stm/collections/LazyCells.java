package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import org.jspecify.annotations.Nullable;

/** An array of cells that are made when first needed. Racing threads agree on one. */
final class LazyCells {
  private static final VarHandle CELL = MethodHandles.arrayElementVarHandle(CellGroup.Ref[].class);

  private LazyCells() {}

  /** Acquire: a cell is seen with its first value. */
  static CellGroup.@Nullable Ref peek(CellGroup.@Nullable Ref[] cells, int index) {
    return (CellGroup.Ref) CELL.getAcquire(cells, index);
  }

  /** Returns the cell that is there afterwards: this one, or one that came first. */
  static CellGroup.Ref install(CellGroup.@Nullable Ref[] cells, int index, CellGroup.Ref cell) {
    CellGroup.Ref first =
        (CellGroup.Ref) CELL.compareAndExchange(cells, index, (CellGroup.Ref) null, cell);
    return first == null ? cell : first;
  }
}
