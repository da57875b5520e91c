package dev.opaline.stm.woven;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Value;
import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The transactional state of any object, for code that knows it only by reflection. */
public final class State {
  private State() {}

  /**
   * The lock of an array, of a woven object's fields, or of a woven class's static ones; else null.
   */
  public static @Nullable Cell cellOf(Object object) {
    if (object.getClass().isArray()) {
      return WeakCells.of(object);
    }
    if (object instanceof Class<?> type) {
      Layout layout = Layout.of(type);
      return layout == null ? null : layout.statics;
    }
    Layout layout = Layout.nearest(object.getClass());
    return layout == null || layout.lock == null ? null : layout.cellOf(object);
  }

  public static boolean hasFields(Class<?> type) {
    Layout layout = Layout.nearest(type);
    return layout != null && layout.lock != null;
  }

  /** A new array with the elements that this thread sees. */
  public static Object copyOf(Object array) {
    return Elements.slice(array, 0, Array.getLength(array));
  }

  /** What reads an instance field as woven code would; null if the field is plain. */
  public static @Nullable Function<Object, @Nullable Object> reader(Field reflected) {
    Layout layout = Layout.of(reflected.getDeclaringClass());
    WovenField field = layout == null ? null : layout.field(reflected.getName());
    return field == null ? null : target -> read(field, reflected.getType(), target);
  }

  private static @Nullable Object read(WovenField field, Class<?> type, Object target) {
    Value value = field.read(target);

    if (!type.isPrimitive()) {
      return value.ref();
    }
    Object box = Array.newInstance(type, 1);
    ArraySlots.ELEMENT.store(box, 0, value.bits(), null);
    return Array.get(box, 0);
  }
}
