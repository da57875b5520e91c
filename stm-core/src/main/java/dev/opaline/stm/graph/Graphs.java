package dev.opaline.stm.graph;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.woven.State;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Finds the cells of objects and of their graphs. No walk is recursive, so a graph may be of any
 * depth.
 */
public final class Graphs {
  private Graphs() {}

  /** The cells of one object, which must be transactional. */
  public static List<Cell> cellsOf(Object object) {
    Anatomy anatomy = Anatomy.of(Arguments.present(object, "object"));
    // An enum constant or a class is no part of a graph, but it may have woven fields.
    Cell own = anatomy == Anatomy.LEAF ? State.cellOf(object) : null;
    List<Cell> cells = own != null ? List.of(own) : anatomy.cells(object);
    if (cells.isEmpty() && !anatomy.mayHaveNoCells(object)) {
      throw new IllegalArgumentException(
          "A "
              + object.getClass().getName()
              + " is not transactional; pass a ref, a transactional collection, or an object of a woven class with fields that are not final");
    }
    return cells;
  }

  /**
   * The cells of all that {@code root} reaches. Those of a collection and of its views may repeat.
   */
  public static List<Cell> cellsIn(Object root) {
    List<Cell> cells = new ArrayList<>();
    walk(root, cells::add);
    return cells;
  }

  /** Shows each object's cells before it reads that object, and says whether there were any. */
  public static boolean walk(Object root, Consumer<Cell> visitor) {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    Deque<Object> open = new ArrayDeque<>();
    seen.add(Arguments.present(root, "object"));
    boolean any = false;
    for (Object object = root; object != null; object = open.poll()) {
      Anatomy anatomy = Anatomy.of(object);
      List<Cell> cells = anatomy.cells(object);
      cells.forEach(visitor);
      any |= !cells.isEmpty() || anatomy.mayHaveNoCells(object);
      for (Object part : anatomy.parts(object)) {
        if (part != null && Anatomy.of(part) != Anatomy.LEAF && seen.add(part)) {
          open.add(part);
        }
      }
    }
    return any;
  }

  public static void requireAny(boolean any, Object root) {
    if (!any) {
      throw new IllegalArgumentException(
          "This "
              + root.getClass().getName()
              + " reaches nothing transactional; are its classes woven?");
    }
  }
}
