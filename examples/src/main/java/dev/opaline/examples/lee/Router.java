package dev.opaline.examples.lee;

import dev.opaline.examples.lee.Board.Route;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Lays routes along their cheapest paths, on one thread.
 *
 * <p>One transaction around a search would conflict with every path that is laid anywhere in its
 * wave, and the long searches, which take most of the time, would seldom get through. But depths
 * only grow, so a path stays the cheapest as long as its own cells are as they were. The search
 * therefore runs outside any block, and a short transaction checks just those cells.
 */
final class Router {
  private final Board board;
  private final Wave wave;

  /** For a path that was crossed before it was laid. */
  private @Nullable Wave spare;

  Router(Board board) {
    this.board = board;
    wave = new Wave(board);
  }

  /** Finds the route's cheapest path and deepens its cells. */
  int[] lay(Route route, Grid grid) {
    int[] surveyed = grid.survey(view -> wave.search(route, view, null));
    return grid.atomically(
        view -> {
          int[] path = surveyed;
          if (path.length > 0 && !wave.isUnchanged(path, view)) {
            path = searchAgain(route, view);
          }
          if (path.length == 0) {
            path = DeepSearch.cheapestPath(board, route, view);
          }
          for (int cell : path) {
            view.deepen(cell);
          }
          return path;
        });
  }

  /** From the other end, and with the first wave as a guide, it looks at few cells. */
  private int[] searchAgain(Route route, Grid.View view) {
    spare = spare == null ? new Wave(board) : spare;
    int[] back = spare.search(new Route(route.to(), route.from(), route.line()), view, wave);
    return IntStream.rangeClosed(1, back.length).map(i -> back[back.length - i]).toArray();
  }
}
