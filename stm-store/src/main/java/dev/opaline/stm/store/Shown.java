package dev.opaline.stm.store;

import dev.opaline.stm.engine.Names;
import java.nio.charset.StandardCharsets;
import org.jspecify.annotations.Nullable;

/** How messages show users' objects and exceptions. */
final class Shown {
  private static final int MOST_SHOWN = 200;

  private Shown() {}

  static String became(@Nullable Object value, @Nullable Object copy) {
    return withClass(value) + " became " + withClass(copy);
  }

  private static String withClass(@Nullable Object object) {
    return object == null ? "null" : of(object) + " (a " + object.getClass().getTypeName() + ")";
  }

  static String reasonOf(RuntimeException e) {
    boolean isOurs = e instanceof IllegalArgumentException || e instanceof IllegalStateException;
    return isOurs && e.getMessage() != null ? e.getMessage() : Names.describe(e);
  }

  static String of(Object object) {
    String text;
    try {
      text =
          object instanceof byte[] bytes ? new String(bytes, StandardCharsets.UTF_8) : "" + object;
    } catch (RuntimeException broken) {
      text = "a " + object.getClass().getName();
    }
    return text.length() > MOST_SHOWN ? text.substring(0, MOST_SHOWN) + "..." : text;
  }
}
