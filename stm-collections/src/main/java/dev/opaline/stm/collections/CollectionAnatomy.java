package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.graph.ContainerAnatomy;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** These collections as parts of a graph. A view stands for all of its collection. */
final class CollectionAnatomy extends ContainerAnatomy {
  private CollectionAnatomy() {}

  static void registerFor(Class<?> base) {
    register(base, new CollectionAnatomy());
  }

  private static CellGroup groupOf(Object container) {
    return container instanceof AbstractTMap<?, ?> map
        ? map.group()
        : ((AbstractTCollection<?>) container).group();
  }

  @Override
  protected List<Cell> cells(Object container) {
    return List.of(requireNonNull(groupOf(container).root()));
  }

  @Override
  @SuppressWarnings("NullAway") // javac 17 hides the type annotations of another module
  protected @Nullable Object[] parts(Object container) {
    Object subject = groupOf(container).subject();
    return subject == container ? super.parts(container) : new Object[] {subject};
  }

  @Override
  protected Object empty(Object container) {
    Object empty =
        container instanceof AbstractTMap<?, ?> map
            ? map.newEmpty()
            : ((AbstractTCollection<?>) container).newEmpty();
    if (empty != null) {
      return empty;
    }

    throw uncopiable(
        container, "it is a view of a collection; keep the collection itself in the graph");
  }
}
