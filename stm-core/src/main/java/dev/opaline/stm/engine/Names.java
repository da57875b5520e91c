package dev.opaline.stm.engine;

import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** How cells are called in messages and events. Nothing here reads a cell's value. */
public final class Names {
  /** A cell that users know only as a part of something else, such as an element of an array. */
  public interface Part {
    /** The object that users know. */
    Object subject();

    /** The name that the subject was given, if any. */
    @Nullable String name();

    /** Which part this is, as a suffix to the subject's name: {@code "[3]"}. */
    default String place() {
      return "";
    }

    /** The key that this part of a map stands for, if any. */
    default @Nullable Object key() {
      return null;
    }
  }

  private static final int LONGEST_KEY = 100;

  private Names() {}

  /** The name lives in the metadata, so a cell without one pays nothing. */
  public static <C extends Cell> C give(C cell, String name) {
    CellQueue.pin(cell).setName(Arguments.present(name, "name"));
    return cell;
  }

  /** The name that was given to the cell, or to the object that it is part of. */
  public static @Nullable String of(Cell cell) {
    if (cell instanceof Part part) {
      return part.name();
    }
    CellQueue queue = CellQueue.ifAny(cell);
    return queue == null ? null : queue.name();
  }

  /** The object that users know this cell by. */
  public static Object subject(Cell cell) {
    return cell instanceof Part part ? part.subject() : cell;
  }

  /** The name, or else the type and identity; then the place within that object. */
  public static String describe(Cell cell) {
    return describe(cell, false);
  }

  private static String describe(Cell cell, boolean mayCallUsers) {
    String name = of(cell);
    if (name == null) {
      Object subject = subject(cell);
      String identity = Integer.toHexString(System.identityHashCode(subject));
      name = subject.getClass().getSimpleName() + "@" + identity;
    }
    return cell instanceof Part part ? name + part.place() + show(part.key(), mayCallUsers) : name;
  }

  private static String show(@Nullable Object key, boolean mayCallUsers) {
    if (key == null) {
      return "";
    }
    String text =
        key instanceof Enum<?> constant ? constant.name() : "a " + key.getClass().getSimpleName();
    if (mayCallUsers
        || key instanceof String
        || key instanceof Long
        || key instanceof Integer
        || key instanceof UUID) {
      try {
        text = "" + key;
      } catch (Throwable broken) {
        // Its class is all that can be said.
      }
    }
    return "["
        + (text.length() > LONGEST_KEY ? text.substring(0, LONGEST_KEY) + "..." : text)
        + "]";
  }

  /**
   * Describes the first {@code most} cells, and counts the rest.
   *
   * @param mayCallUsers whether the attempt is over, so that any key's {@code toString} may run
   */
  public static String describe(List<Cell> cells, int most, boolean mayCallUsers) {
    String shown =
        cells.stream()
            .limit(most)
            .map(cell -> describe(cell, mayCallUsers))
            .collect(Collectors.joining(", "));
    return cells.size() > most ? shown + " and " + (cells.size() - most) + " more" : shown;
  }

  /** The exception's {@code toString}, which is user code and may fail, or else its class. */
  public static String describe(Throwable thrown) {
    try {
      return String.valueOf(thrown);
    } catch (Throwable broken) {
      return thrown.getClass().getName();
    }
  }
}
