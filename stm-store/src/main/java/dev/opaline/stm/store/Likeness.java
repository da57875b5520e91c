package dev.opaline.stm.store;

import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Decides whether a value has come back from its bytes: by {@code equals}, and arrays by content.
 */
final class Likeness {
  private static final ClassValue<Boolean> DEFINES_EQUALS =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          try {
            return type.getMethod("equals", Object.class).getDeclaringClass() != Object.class;
          } catch (NoSuchMethodException e) {
            throw new LinkageError(type.getName(), e);
          }
        }
      };

  /** Whether two arrays have been compared, which explains why {@code equals} said no. */
  private boolean hasMetArrays;

  /** A class within the value whose objects can equal no copy. */
  private @Nullable Class<?> withoutEquals;

  private Likeness() {}

  static boolean definesEquals(Class<?> type) {
    return DEFINES_EQUALS.get(type);
  }

  /** Null if it has come back, or its class has no {@code equals} to go by. */
  static @Nullable String differenceOf(Object value, Object copy) {
    if (value.equals(copy) || isUncomparable(value.getClass())) {
      return null;
    }
    Likeness likeness = new Likeness();
    if (likeness.areAlike(value, copy) && likeness.hasMetArrays) {
      return null;
    }
    Class<?> part = likeness.withoutEquals;
    return part == null
        ? Shown.became(value, copy)
        : "it holds a "
            + part.getName()
            + ", which has no equals; give that one, or make it a record";
  }

  private static boolean isUncomparable(Class<?> type) {
    Class<?> element = type.getComponentType();
    if (element == null) {
      return !DEFINES_EQUALS.get(type);
    }
    boolean isOpen = element.isPrimitive() || element.isInterface() || element == Object.class;
    return !isOpen && isUncomparable(element);
  }

  private boolean areAlike(@Nullable Object a, @Nullable Object b) {
    if (a == null || b == null) {
      return a == null && b == null;
    } else if (a.equals(b)) {
      return true;
    } else if (a.getClass().isArray()) {
      hasMetArrays = true;
      if (a instanceof Object[] first && b instanceof Object[] second) {
        return areAlikeInOrder(Arrays.asList(first), Arrays.asList(second));
      }
      return Objects.deepEquals(a, b);
    } else if (a instanceof Optional<?> first && b instanceof Optional<?> second) {
      return areAlike(first.orElse(null), second.orElse(null));
    } else if (a instanceof List<?> first && b instanceof List<?> second) {
      return areAlikeInOrder(first, second);
    } else if (a instanceof Set<?> first && b instanceof Set<?> second) {
      return areAlikeInAnyOrder(first, second);
    } else if (a instanceof Map<?, ?> first && b instanceof Map<?, ?> second) {
      return first.keySet().equals(second.keySet())
          && first.keySet().stream().allMatch(key -> areAlike(first.get(key), second.get(key)));
    }
    return a.getClass() == b.getClass() && haveLikeFields(a, b);
  }

  private boolean areAlikeInOrder(List<?> first, List<?> second) {
    Iterator<?> others = second.iterator();
    return first.size() == second.size()
        && first.stream().allMatch(element -> areAlike(element, others.next()));
  }

  private boolean areAlikeInAnyOrder(Set<?> first, Set<?> second) {
    List<@Nullable Object> unmatched = new ArrayList<>(second);
    for (Object element : first) {
      int match = 0;
      while (match < unmatched.size() && !areAlike(element, unmatched.get(match))) {
        match++;
      }
      if (match == unmatched.size()) {
        return false;
      }
      unmatched.remove(match);
    }
    return unmatched.isEmpty();
  }

  private boolean haveLikeFields(Object a, Object b) {
    if (!definesEquals(a.getClass())) {
      withoutEquals = a.getClass();
      return false;
    }
    List<Field> fields = Fields.of(a.getClass());
    return !fields.isEmpty()
        && fields.stream()
            .filter(field -> !Modifier.isTransient(field.getModifiers()))
            .allMatch(field -> areAlike(Fields.read(field, a), Fields.read(field, b)));
  }
}
