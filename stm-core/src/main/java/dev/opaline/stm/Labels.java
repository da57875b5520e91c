package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.Ownership;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** The text of a transactional object's {@code toString}. */
final class Labels {
  private Labels() {}

  static String show(Cell ref, @Nullable Object content) {
    return show(ref, Names.of(ref), unlessOwned(ref, content));
  }

  static @Nullable Object unlessOwned(Cell cell, @Nullable Object content) {
    return Transaction.runningOrNull() != null || Ownership.isReadable(cell)
        ? content
        : "owned elsewhere";
  }

  static String show(Object subject, @Nullable String name, @Nullable Object content) {
    String text = subject.getClass().getSimpleName() + "[" + content + "]";
    return name == null ? text : name + "=" + text;
  }
}
