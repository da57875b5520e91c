package dev.opaline.stm.json;

import org.jspecify.annotations.Nullable;

/** Makes a {@code TRef} without naming its class, whose package names this one. */
final class Refs {
  private Refs() {}

  static Object make(Class<?> type, @Nullable Object value) {
    try {
      return type.getConstructor(Object.class).newInstance(value);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(type.getName(), e);
    }
  }
}
