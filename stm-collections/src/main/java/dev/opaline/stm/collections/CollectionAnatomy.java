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
    if (container instanceof TMap<?, ?>) {
      return new TMap<>();
    } else if (container instanceof TSet<?>) {
      return new TSet<>();
    } else if (container instanceof TList<?>) {
      return new TList<>();
    } else if (container instanceof TSortedMap<?, ?> map) {
      return new TSortedMap<>(map.comparator());
    } else if (container instanceof TSortedSet<?> set) {
      return new TSortedSet<>(set.comparator());
    } else if (container instanceof TQueue<?> queue) {
      return new TQueue<>(queue.line.ring.capacity);
    } else if (container instanceof TDeque<?> deque) {
      return new TDeque<>(deque.line.ring.capacity);
    } else if (container instanceof TPriorityQueue<?> queue) {
      return new TPriorityQueue<>(queue.comparator());
    }
    throw uncopiable(
        container, "it is a view of a collection; keep the collection itself in the graph");
  }
}
