package dev.opaline.examples.lee;

import dev.opaline.examples.lee.Board.Route;
import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * The areas into which pads divide a board. Routes may cross each other, so these alone decide
 * whether a route can be laid, before any is.
 */
final class Regions {
  private final Board board;

  /** A union-find forest over the cells. */
  private final int[] parent;

  Regions(Board board) {
    this.board = board;
    parent = new int[board.cells()];
    Arrays.setAll(parent, cell -> cell);
    for (int cell = 0; cell < parent.length; cell++) {
      for (int side = 0; side < Board.SIDES && isFree(cell); side++) {
        int next = board.neighbour(cell, side);
        if (next < cell && isFree(next)) {
          parent[root(cell)] = root(next);
        }
      }
    }
  }

  boolean canLay(Route route) {
    return board.distance(route.from(), route.to()) <= 1
        || around(route.from()).anyMatch(a -> around(route.to()).anyMatch(b -> a == b));
  }

  private IntStream around(int pad) {
    return IntStream.range(0, Board.SIDES)
        .map(side -> board.neighbour(pad, side))
        .filter(this::isFree)
        .map(this::root);
  }

  private boolean isFree(int cell) {
    return cell != Board.OFF_BOARD && !board.isPad(cell);
  }

  private int root(int cell) {
    int at = cell;
    while (parent[at] != at) {
      parent[at] = parent[parent[at]];
      at = parent[at];
    }
    return at;
  }
}
