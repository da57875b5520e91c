package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Part;
import org.jspecify.annotations.Nullable;

/** How transactional objects appear in text. */
final class Labels {
  private Labels() {}

  /** The object that users know this cell by. */
  static Object subject(Cell cell) {
    return cell instanceof Part part ? part.whole() : cell;
  }

  /** Identifies the cell without reading it. */
  static String describe(Cell cell) {
    Object subject = subject(cell);
    String identity = Integer.toHexString(System.identityHashCode(subject));
    String place = cell instanceof Part part ? part.place() : "";
    return subject.getClass().getSimpleName() + "@" + identity + place;
  }

  /** The text of {@code toString}. */
  static String show(Object subject, @Nullable Object content) {
    return subject.getClass().getSimpleName() + "[" + content + "]";
  }
}
