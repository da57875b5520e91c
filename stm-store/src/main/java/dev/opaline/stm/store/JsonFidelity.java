package dev.opaline.stm.store;

import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.SortedMap;
import java.util.SortedSet;
import org.jspecify.annotations.Nullable;

/**
 * Compares a value with its copy from JSON, field by field. JSON has no types of its own, so a
 * subclass, a comparator or a field of type {@code Object} can change without {@code equals}
 * noticing.
 */
final class JsonFidelity {
  private static final ClassValue<List<Field>> STORED_FIELDS =
      new ClassValue<>() {
        @Override
        protected List<Field> computeValue(Class<?> type) {
          return Json.storedFieldsOf(type);
        }
      };

  private JsonFidelity() {}

  /** The first difference, as "field: ... became ...", if there is one. */
  @SuppressWarnings("ReferenceEquality") // a shortcut
  static @Nullable String differenceOf(@Nullable Object value, @Nullable Object copy) {
    if (value == copy) {
      return null;
    } else if (value == null || copy == null) {
      return Shown.became(value, copy);
    } else if (Fields.isContainer(value) && Fields.isContainer(copy)) {
      return differenceOfContents(value, copy);
    } else if (Fields.isLeaf(value)) {
      boolean hasContent = Likeness.definesEquals(value.getClass()) || value.getClass().isArray();
      boolean isSame =
          hasContent ? Objects.deepEquals(value, copy) : value.getClass() == copy.getClass();
      return isSame ? null : Shown.became(value, copy);
    } else if (value.getClass() != copy.getClass()) {
      return Shown.became(value, copy);
    }
    for (Field field : STORED_FIELDS.get(value.getClass())) {
      String difference = differenceOf(Fields.read(field, value), Fields.read(field, copy));
      if (difference != null) {
        return "field \"" + field.getName() + "\": " + difference;
      }
    }
    return null;
  }

  private static @Nullable String differenceOfContents(Object value, Object copy) {
    if (!Objects.equals(comparatorOf(value), comparatorOf(copy))) {
      return "a " + value.getClass().getName() + " loses its comparator";
    }
    List<? extends @Nullable Object> own = Fields.contentsOf(value);
    List<? extends @Nullable Object> copied = contentsInOrderOf(value, copy);
    if (own.size() != copied.size()) {
      return Shown.became(value, copy);
    }
    for (int i = 0; i < own.size(); i++) {
      String difference = differenceOf(own.get(i), copied.get(i));
      if (difference != null) {
        return difference;
      }
    }
    return null;
  }

  /** A hash table of another size has another order. */
  private static List<? extends @Nullable Object> contentsInOrderOf(Object value, Object copy) {
    List<@Nullable Object> contents = new ArrayList<>();
    if (value instanceof Map<?, ?> map
        && copy instanceof Map<?, ?> copied
        && map.keySet().equals(copied.keySet())) {
      map.keySet().forEach(key -> Collections.addAll(contents, key, copied.get(key)));
      return contents;
    } else if (value instanceof Set<?> set && copy instanceof Set<?> copied && set.equals(copied)) {
      Map<@Nullable Object, @Nullable Object> byElement = new HashMap<>();
      copied.forEach(element -> byElement.put(element, element));
      set.forEach(element -> contents.add(byElement.get(element)));
      return contents;
    }
    return Fields.contentsOf(copy);
  }

  private static @Nullable Comparator<?> comparatorOf(Object container) {
    Comparator<?> comparator =
        container instanceof SortedSet<?> set
            ? set.comparator()
            : container instanceof SortedMap<?, ?> map
                ? map.comparator()
                : container instanceof PriorityQueue<?> queue ? queue.comparator() : null;
    return Comparator.<String>naturalOrder().equals(comparator) ? null : comparator;
  }
}
