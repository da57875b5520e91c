package dev.opaline.stm.graph;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.woven.State;
import java.lang.reflect.Array;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Java's own arrays. */
final class ArrayAnatomy extends Anatomy {
  @Override
  protected List<Cell> cells(Object array) {
    // An empty one has no state, and is often a constant that unrelated objects share.
    return mayHaveNoCells(array) ? List.of() : List.of(requireNonNull(State.cellOf(array)));
  }

  @Override
  protected boolean mayHaveNoCells(Object array) {
    return Array.getLength(array) == 0;
  }

  @Override
  protected @Nullable Object[] parts(Object array) {
    return array instanceof Object[] ? (Object[]) State.copyOf(array) : super.parts(array);
  }

  @Override
  protected Draft draft(Object array) {
    return Draft.of(
        State.copyOf(array),
        (copy, parts) -> {
          if (parts.length > 0) {
            System.arraycopy(parts, 0, copy, 0, parts.length);
          }
        });
  }
}
