package dev.opaline.examples.lee;

import dev.opaline.examples.lee.Board.Route;
import java.util.Arrays;
import java.util.function.IntUnaryOperator;

/**
 * Lays routes along their cheapest paths, where entering a cell of depth {@code d} costs 2^d.
 *
 * <p>The search is Lee's wave, steered toward the goal as in A*. Each step costs at least 1, so the
 * distance to the goal never overstates what is left, and the path found is a cheapest one.
 *
 * <p>A router belongs to one thread. Its arrays are not transactional and need not be: each search
 * takes a new stamp, which voids whatever an earlier one left, finished or not.
 */
final class Router {
  /** A heap key is a path's least possible cost, then its distance to go, which breaks ties. */
  private static final int DISTANCE_BITS = Integer.numberOfTrailingZeros(Board.MAX_CELLS);

  private static final int COST_BITS = Long.SIZE - 1 - DISTANCE_BITS;

  private final Board board;
  private final CellHeap frontier = new CellHeap();

  /** {@code stamp} for a cell that this search has reached, {@code -stamp} once it is settled. */
  private final int[] stamps;

  private final long[] costs;
  private final byte[] depths;
  private final byte[] sideEntered;
  private int stamp;

  Router(Board board) {
    this.board = board;
    stamps = new int[board.cells()];
    costs = new long[board.cells()];
    depths = new byte[board.cells()];
    sideEntered = new byte[board.cells()];
  }

  /** Finds the route's cheapest path and deepens its cells, as one transaction. */
  int[] lay(Route route, Grid grid) {
    return grid.atomically(
        view -> {
          int[] path = cheapestPath(route, view);
          for (int cell : path) {
            view.deepen(cell);
          }
          return path;
        });
  }

  private int[] cheapestPath(Route route, Grid.View view) {
    startSearch(route.from());
    while (!frontier.isEmpty()) {
      int cell = frontier.remove();
      if (cell == route.to()) {
        return trace(route, at -> board.neighbour(at, sideEntered[at]));
      }
      if (stamps[cell] == stamp && !expand(cell, route, view)) {
        return DeepSearch.cheapestPath(board, route, view);
      }
    }
    throw new IllegalArgumentException("No path exists for " + route);
  }

  private void startSearch(int start) {
    if (stamp == Integer.MAX_VALUE) {
      Arrays.fill(stamps, 0);
      stamp = 0;
    }
    stamps[start] = ++stamp;
    costs[start] = 0;
    frontier.clear();
    frontier.add(0, start);
  }

  /** Settles a cell and offers its neighbours. Returns false if a cost outgrows a heap key. */
  private boolean expand(int cell, Route route, Grid.View view) {
    stamps[cell] = -stamp;
    for (int side = 0; side < Board.SIDES; side++) {
      int next = board.neighbour(cell, side);
      if (!board.mayEnter(route, next) || stamps[next] == -stamp) {
        continue;
      }
      if (stamps[next] != stamp) {
        // Every path pays the same to enter the goal, so its depth need not be read.
        depths[next] = next == route.to() ? 0 : (byte) Math.min(view.depth(next), COST_BITS);
        costs[next] = Long.MAX_VALUE;
        stamps[next] = stamp;
      }
      long cost = costs[cell] + (1L << depths[next]);
      if (cost < costs[next]) {
        int toGo = board.distance(next, route.to());
        if (cost + toGo >= 1L << COST_BITS) {
          return false;
        }
        costs[next] = cost;
        sideEntered[next] = (byte) (side ^ 1);
        frontier.add(((cost + toGo) << DISTANCE_BITS) | toGo, next);
      }
    }
    return true;
  }

  /** Returns the route's cells from first to last, given the cell before each. */
  static int[] trace(Route route, IntUnaryOperator previous) {
    int length = 1;
    for (int cell = route.to(); cell != route.from(); cell = previous.applyAsInt(cell)) {
      length++;
    }
    int[] path = new int[length];
    path[length - 1] = route.to();
    for (int i = length - 1; i > 0; i--) {
      path[i - 1] = previous.applyAsInt(path[i]);
    }
    return path;
  }
}
