package dev.opaline.stm.storing;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Stored;
import java.lang.invoke.MethodHandles;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Makes collections that tell a store of each change. The collections' package installs its
 * implementation here, so that it need not be public.
 */
public abstract class StoredCollections {
  private static @Nullable StoredCollections installed;

  public static void install(StoredCollections maker) {
    installed = maker;
  }

  /** The caller names the class whose initializer installs it. */
  public static StoredCollections installedBy(Class<?> collection) {
    try {
      MethodHandles.publicLookup().ensureInitialized(collection);
    } catch (IllegalAccessException e) {
      throw new LinkageError(collection.getName(), e);
    }
    return requireNonNull(installed);
  }

  /** A {@code TMap}. A later entry replaces the value of an earlier one with an equal key. */
  public abstract Object map(Stored stored, String name, List<Map.Entry<Object, Object>> entries);

  /** A {@code TSortedMap}, in natural order. */
  public abstract Object sortedMap(
      Stored stored, String name, List<Map.Entry<Object, Object>> entries);

  /** A {@code TSet} of the keys, whose values must be {@code true}. */
  public abstract Object set(Stored stored, String name, List<Map.Entry<Object, Object>> entries);

  /** A {@code TQueue} of numbered items. New ones get numbers above {@code lastNumber}. */
  public abstract Object queue(
      Stored stored, String name, List<Map.Entry<Long, Object>> items, long lastNumber);
}
