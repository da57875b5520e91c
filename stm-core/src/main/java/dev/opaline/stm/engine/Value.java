package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** A copy of what a cell of either kind holds. */
class Value {
  long bits;
  @Nullable Object ref;

  final void loadFrom(Cell cell) {
    if (cell instanceof LongCell primitive) {
      bits = primitive.load();
    } else {
      ref = ((RefCell) cell).load();
    }
  }
}
