package dev.opaline.examples.lee;

import java.util.BitSet;
import java.util.List;

/** A circuit board: its size, its pads and the routes to lay. Cells are numbered row by row. */
public final class Board {
  /** The most cells that a board may have: 4,096 by 4,096. */
  static final int MAX_CELLS = 1 << 24;

  /** How many sides a cell has. Sides {@code s} and {@code s ^ 1} are opposite. */
  static final int SIDES = 4;

  /** What {@link #neighbour} returns beyond the edge. */
  static final int OFF_BOARD = -1;

  /** Two cells to join, and the line of the file that asks for it. */
  record Route(int from, int to, int line) {}

  private final int width;
  private final int height;
  private final BitSet pads;
  private final List<Route> routes;

  /** The ends of the routes are pads, whether or not {@code pads} has them. */
  Board(int width, int height, BitSet pads, List<Route> routes) {
    this.width = width;
    this.height = height;
    this.pads = (BitSet) pads.clone();
    this.routes = List.copyOf(routes);
    for (Route route : routes) {
      this.pads.set(route.from());
      this.pads.set(route.to());
    }
  }

  public int cells() {
    return width * height;
  }

  int width() {
    return width;
  }

  int height() {
    return height;
  }

  List<Route> routes() {
    return routes;
  }

  int[] pads() {
    return pads.stream().toArray();
  }

  boolean isPad(int cell) {
    return pads.get(cell);
  }

  /** Whether the route may pass into the cell, which may be {@link #OFF_BOARD}. */
  boolean mayEnter(Route route, int cell) {
    return cell != OFF_BOARD && (cell == route.to() || !isPad(cell));
  }

  int x(int cell) {
    return cell % width;
  }

  int y(int cell) {
    return cell / width;
  }

  /** Returns the cell on the given side, or {@link #OFF_BOARD}. */
  int neighbour(int cell, int side) {
    return switch (side) {
      case 0 -> x(cell) > 0 ? cell - 1 : OFF_BOARD;
      case 1 -> x(cell) < width - 1 ? cell + 1 : OFF_BOARD;
      case 2 -> cell >= width ? cell - width : OFF_BOARD;
      default -> cell < cells() - width ? cell + width : OFF_BOARD;
    };
  }

  /** Returns the fewest steps between two cells, were no pad in the way. */
  int distance(int a, int b) {
    return Math.abs(x(a) - x(b)) + Math.abs(y(a) - y(b));
  }

  /** Returns the cell as {@code x,y}. */
  String point(int cell) {
    return x(cell) + "," + y(cell);
  }
}
