package dev.opaline.stm.engine;

import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** How cells are called in messages and events. Nothing here reads a cell's value. */
public final class Names {
  private Names() {}

  /** The name lives in the side record, so a cell without one pays nothing. */
  public static <C extends Cell> C give(C cell, String name) {
    Side.pin(cell).name = name;
    return cell;
  }

  /** The name that was given to the cell, or to the whole that it is part of. */
  public static @Nullable String of(Cell cell) {
    if (cell instanceof Part part) {
      return part.name();
    }
    Side side = cell.side;
    return side == null ? null : side.name;
  }

  /** The object that users know this cell by. */
  public static Object subject(Cell cell) {
    return cell instanceof Part part ? part.whole() : cell;
  }

  /** The name, or else the type and identity; then the place within the whole. */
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
}
