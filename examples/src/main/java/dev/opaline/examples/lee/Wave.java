package dev.opaline.examples.lee;

import dev.opaline.examples.lee.Board.Route;
import java.util.Arrays;
import java.util.function.IntUnaryOperator;
import org.jspecify.annotations.Nullable;

/**
 * Finds a route's cheapest path, where entering a cell of depth {@code d} costs 2^d.
 *
 * <p>It is Lee's wave, steered toward the goal as in A*. Each step costs at least 1, so the
 * distance to the goal never overstates what is left, and the path found is a cheapest one.
 *
 * <p>A wave belongs to one thread. Its arrays are not transactional and need not be: each search
 * takes a new stamp, which voids whatever an earlier one left, finished or not.
 */
final class Wave {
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
  private int goal;

  Wave(Board board) {
    this.board = board;
    stamps = new int[board.cells()];
    costs = new long[board.cells()];
    depths = new byte[board.cells()];
    sideEntered = new byte[board.cells()];
  }

  /**
   * Returns the path; an empty one if the cells are too deep for this search.
   *
   * @param guide if any, a wave that has found the same route in the other direction. Depths have
   *     only grown since, so its costs are lower bounds, and far closer ones than the distance.
   */
  int[] search(Route route, Grid.View view, @Nullable Wave guide) {
    start(route);
    while (!frontier.isEmpty()) {
      int cell = frontier.remove();
      if (cell == goal) {
        return trace(route, at -> board.neighbour(at, sideEntered[at]));
      }
      if (stamps[cell] == stamp && !expand(cell, route, view, guide)) {
        return new int[0];
      }
    }
    throw new IllegalArgumentException("No path exists for " + route);
  }

  /** Whether the cells of the last path are as they were. The ends are on every path. */
  boolean isUnchanged(int[] path, Grid.View view) {
    for (int i = 1; i < path.length - 1; i++) {
      if (view.depth(path[i]) != depths[path[i]]) {
        return false;
      }
    }
    return true;
  }

  private void start(Route route) {
    if (stamp == Integer.MAX_VALUE) {
      Arrays.fill(stamps, 0);
      stamp = 0;
    }
    goal = route.to();
    stamps[route.from()] = ++stamp;
    costs[route.from()] = 0;
    frontier.clear();
    frontier.add(0, route.from());
  }

  /** Settles a cell and offers its neighbours. Returns false if a cost outgrows a heap key. */
  private boolean expand(int cell, Route route, Grid.View view, @Nullable Wave guide) {
    stamps[cell] = -stamp;
    for (int side = 0; side < Board.SIDES; side++) {
      int next = board.neighbour(cell, side);
      if (!board.mayEnter(route, next) || stamps[next] == -stamp) {
        continue;
      }
      if (stamps[next] != stamp) {
        // Every path pays the same to enter the goal, so its depth need not be read.
        depths[next] = next == goal ? 0 : (byte) Math.min(view.depth(next), COST_BITS);
        costs[next] = Long.MAX_VALUE;
        stamps[next] = stamp;
      }
      long cost = costs[cell] + (1L << depths[next]);
      if (cost < costs[next]) {
        int toGo = board.distance(next, goal);
        long least =
            cost + (guide == null || toGo == 0 ? toGo : Math.max(toGo, guide.wayBack(next)));
        if (least >= 1L << COST_BITS) {
          return false;
        }
        costs[next] = cost;
        sideEntered[next] = (byte) (side ^ 1);
        frontier.add((least << DISTANCE_BITS) | toGo, next);
      }
    }
    return true;
  }

  /** No path from the cell to the start of the last search costs less. */
  private long wayBack(int cell) {
    long least = Long.MAX_VALUE;
    for (int side = 0; side < Board.SIDES; side++) {
      int next = board.neighbour(cell, side);
      if (next >= 0) {
        // Had an unsettled cell cost less than this, it would have been settled before the goal.
        long bound =
            stamps[next] == -stamp ? costs[next] : costs[goal] - board.distance(next, goal);
        least = Math.min(least, bound + 1);
      }
    }
    return least;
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
