package dev.opaline.stm.graph;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.woven.State;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.Reader;
import java.io.Writer;
import java.nio.channels.Channel;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * How objects of one kind lie in a graph: their own cells, what they refer to, and how to copy one.
 */
public abstract class Anatomy {
  /** Is neither entered nor copied. */
  static final Anatomy LEAF =
      new Anatomy() {
        @Override
        protected Draft draft(Object object) {
          return new Draft(object, parts -> object);
        }
      };

  private static final Object[] NOTHING = {};

  /** Resources, which a copy could only share. */
  private static final List<Class<?>> LEAVES =
      List.of(
          Leaf.class,
          Enum.class,
          Path.class,
          FileSystem.class,
          InputStream.class,
          OutputStream.class,
          Reader.class,
          Writer.class,
          Channel.class,
          Thread.class,
          ClassLoader.class);

  private static final Map<Class<?>, Anatomy> REGISTERED = new ConcurrentHashMap<>();

  /**
   * Not in a {@link ClassValue}, where a class of the JDK would keep this library's loader alive.
   */
  private static final Map<Class<?>, Anatomy> OF_JDK = new ConcurrentHashMap<>();

  private static final ClassValue<Anatomy> OF_OTHERS =
      new ClassValue<>() {
        @Override
        protected Anatomy computeValue(Class<?> type) {
          return find(type);
        }
      };

  /**
   * A copy in the making.
   *
   * @param shell the copy without its parts; null if it can only be built from them
   * @param finish takes the copies of the parts, and returns the copy
   */
  public record Draft(@Nullable Object shell, Function<@Nullable Object[], Object> finish) {
    public static <T> Draft of(T shell, BiConsumer<T, @Nullable Object[]> fill) {
      return new Draft(
          shell,
          parts -> {
            fill.accept(shell, parts);
            return shell;
          });
    }
  }

  /** Covers the subclasses too. Must come before the first of its objects is looked at. */
  public static void register(Class<?> type, Anatomy anatomy) {
    REGISTERED.put(type, anatomy);
  }

  public static void registerLeaf(Class<?> type) {
    register(type, LEAF);
  }

  static boolean isRegistered(Class<?> type) {
    Class<?> each = type;
    while (each != null && !REGISTERED.containsKey(each)) {
      each = each.getSuperclass();
    }
    return each != null;
  }

  static Anatomy of(@Nullable Object object) {
    if (object == null) {
      return LEAF;
    }
    Class<?> type = object.getClass();
    return isOfJdk(type) ? OF_JDK.computeIfAbsent(type, Anatomy::find) : OF_OTHERS.get(type);
  }

  static boolean isOfJdk(Class<?> type) {
    return type.getClassLoader() == null
        || type.getClassLoader() == ClassLoader.getPlatformClassLoader();
  }

  private static Anatomy find(Class<?> type) {

    for (Class<?> each = type; each != null; each = each.getSuperclass()) {
      Anatomy registered = REGISTERED.get(each);
      if (registered != null) {
        return registered;
      }
    }
    if (type.isArray()) {
      return new ArrayAnatomy();
    }
    if (isOfJdk(type)) {
      return JdkAnatomy.of(type);
    }
    boolean leaf =
        type.isHidden()
            || (!State.hasFields(type)
                && LEAVES.stream().anyMatch(each -> each.isAssignableFrom(type)));
    return leaf || type.isEnum() ? LEAF : new ObjectAnatomy(type);
  }

  /** The cells that a hold or an owner of the object covers. */
  protected List<Cell> cells(Object object) {
    return List.of();
  }

  /** Whether the object is transactional even if it has no cell, as an array of length 0 is. */
  protected boolean mayHaveNoCells(Object object) {
    return false;
  }

  /** What the object refers to, as the calling thread sees it; the caller may change the array. */
  protected @Nullable Object[] parts(Object object) {
    return NOTHING;
  }

  /** Whether finishing a copy hashes or compares its parts, which should be complete by then. */
  protected boolean looksAtParts(Object object) {
    return false;
  }

  protected abstract Draft draft(Object object);

  protected static IllegalArgumentException uncopiable(Object object, String reason) {
    return new IllegalArgumentException(
        "Cannot copy a " + object.getClass().getName() + ": " + reason);
  }
}
