package dev.opaline.stm.graph;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A collection or a map, through its public methods. A map's parts are its keys and values in turn.
 */
public abstract class ContainerAnatomy extends Anatomy {
  /** An empty container of the same kind, order and bound. */
  protected abstract Object empty(Object container);

  static @Nullable Object[] contentsOf(Object container) {
    if (container instanceof Map<?, ?> map) {
      List<@Nullable Object> parts = new ArrayList<>();
      map.forEach(
          (key, value) -> {
            parts.add(key);
            parts.add(value);
          });
      return parts.toArray();
    }
    return ((Collection<?>) container).toArray();
  }

  @Override
  protected @Nullable Object[] parts(Object container) {
    return contentsOf(container);
  }

  @Override
  protected boolean looksAtParts(Object container) {
    return !(container instanceof List<?>);
  }

  @Override
  protected Draft draft(Object container) {
    return Draft.of(
        empty(container),
        (copy, parts) -> requireNonNull(Transaction.running()).writeOwn(() -> fill(copy, parts)));
  }

  @SuppressWarnings("unchecked") // the copies have the classes of the original's contents
  private static void fill(Object copy, @Nullable Object[] parts) {
    if (copy instanceof Map<?, ?> map) {
      map.clear();
      for (int i = 0; i < parts.length; i += 2) {
        ((Map<@Nullable Object, @Nullable Object>) copy).put(parts[i], parts[i + 1]);
      }
    } else {
      ((Collection<?>) copy).clear();
      ((Collection<@Nullable Object>) copy).addAll(Arrays.asList(parts));
    }
  }
}
