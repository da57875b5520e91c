package dev.opaline.stm.engine;

import java.util.List;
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
  }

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
    String name = of(cell);
    if (name == null) {
      Object subject = subject(cell);
      String identity = Integer.toHexString(System.identityHashCode(subject));
      name = subject.getClass().getSimpleName() + "@" + identity;
    }
    return cell instanceof Part part ? name + part.place() : name;
  }

  /** Describes the first {@code most} cells, and counts the rest. */
  public static String describe(List<Cell> cells, int most) {
    String shown =
        cells.stream().limit(most).map(Names::describe).collect(Collectors.joining(", "));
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
