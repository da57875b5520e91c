package dev.opaline.stm.graph;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.woven.State;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Java's own arrays. */
final class ArrayAnatomy extends Anatomy {
  @Override
  protected List<Cell> cells(Object array) {
    return List.of(requireNonNull(State.cellOf(array)));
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
