package dev.opaline.examples.lee;

import dev.opaline.examples.lee.Board.Route;

/** Checks a layout without trusting the router or the grid that made it. */
public final class Checker {
  private Checker() {}

  /**
   * Checks that each path joins its route's ends, is continuous and avoids other pads, and that
   * each cell's depth in the grid is the number of paths through it.
   *
   * @throws IllegalStateException at the first fault
   */
  public static void check(Layout layout, Grid grid) {
    Board board = layout.board();
    if (layout.paths().size() != board.routes().size()) {
      throw new IllegalStateException(
          layout.paths().size() + " paths were laid for " + board.routes().size() + " routes");
    }
    for (int i = 0; i < board.routes().size(); i++) {
      checkPath(board, board.routes().get(i), layout.paths().get(i));
    }
    int[] depths = layout.depths();
    for (int cell = 0; cell < depths.length; cell++) {
      if (grid.finalDepth(cell) != depths[cell]) {
        throw new IllegalStateException(
            "The cell %s has depth %s, but %s paths use it"
                .formatted(board.point(cell), grid.finalDepth(cell), depths[cell]));
      }
    }
  }

  private static void checkPath(Board board, Route route, int[] path) {
    if (path.length == 0 || path[0] != route.from() || path[path.length - 1] != route.to()) {
      throw fault(route, "does not join its ends");
    }
    for (int i = 1; i < path.length; i++) {
      int cell = path[i];
      if (cell < 0 || cell >= board.cells()) {
        throw fault(route, "leaves the board");
      }
      if (board.distance(path[i - 1], cell) != 1) {
        throw fault(route, "jumps from " + board.point(path[i - 1]) + " to " + board.point(cell));
      }
      if (i < path.length - 1 && board.isPad(cell)) {
        throw fault(route, "crosses the pad at " + board.point(cell));
      }
    }
  }

  private static IllegalStateException fault(Route route, String problem) {
    return new IllegalStateException("The path for line " + route.line() + " " + problem);
  }
}
