package dev.opaline.stm.store;

import com.fasterxml.jackson.databind.util.ClassUtil;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Reads the fields of the application's objects, as far as Jackson may. */
final class Fields {
  private static final ClassValue<List<Field>> OF_CLASS =
      new ClassValue<>() {
        @Override
        protected List<Field> computeValue(Class<?> type) {
          List<Field> fields = new ArrayList<>();
          for (Class<?> each = type; each != null && !isOfJdk(each); each = each.getSuperclass()) {
            Arrays.stream(each.getDeclaredFields())
                .filter(field -> !Modifier.isStatic(field.getModifiers()) && open(field))
                .forEach(fields::add);
          }
          return List.copyOf(fields);
        }
      };

  private Fields() {}

  static boolean isOfJdk(Class<?> type) {
    return type.getClassLoader() == null
        || type.getClassLoader() == ClassLoader.getPlatformClassLoader();
  }

  /** A module opens the package of a stored class to Jackson, so that is asked. */
  private static boolean open(Field field) {
    try {
      ClassUtil.checkAndFixAccess(field, true);
      return true;
    } catch (IllegalArgumentException closed) {
      return false;
    }
  }

  /** Without those that the JDK's classes declare, or that a module keeps closed. */
  static List<Field> of(Class<?> type) {
    return isOfJdk(type) ? List.of() : OF_CLASS.get(type);
  }

  static @Nullable Object read(Field field, Object object) {
    try {
      return field.get(object);
    } catch (IllegalAccessException e) {
      throw new IllegalArgumentException("Cannot read " + field, e);
    }
  }

  /**
   * The elements of an array, a collection or one of the JDK's holders; a map's keys and values in
   * turn.
   */
  static List<? extends @Nullable Object> contentsOf(Object object) {
    List<@Nullable Object> contents = new ArrayList<>();
    if (object instanceof Object[] elements) {
      return Arrays.asList(elements);
    } else if (object instanceof Collection<?> elements) {
      contents.addAll(elements);
    } else if (object instanceof Map<?, ?> map) {
      map.forEach((key, value) -> Collections.addAll(contents, key, value));
    } else if (object instanceof Map.Entry<?, ?> entry) {
      Collections.addAll(contents, entry.getKey(), entry.getValue());
    } else if (object instanceof Optional<?> optional) {
      contents.add(optional.orElse(null));
    } else if (object instanceof AtomicReference<?> holder) {
      contents.add(holder.get());
    }
    return contents;
  }

  static boolean isContainer(Object object) {
    return object instanceof Object[]
        || object instanceof Collection<?>
        || object instanceof Map<?, ?>
        || object instanceof Map.Entry<?, ?>
        || object instanceof Optional<?>
        || object instanceof AtomicReference<?>;
  }

  /** Whether it has neither contents nor fields that can be read. */
  static boolean isLeaf(Object object) {
    return object instanceof String
        || object instanceof Enum<?>
        || (isOfJdk(object.getClass()) && !isContainer(object));
  }
}
