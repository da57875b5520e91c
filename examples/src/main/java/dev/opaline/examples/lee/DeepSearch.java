package dev.opaline.examples.lee;

import static java.util.Objects.requireNonNull;

import dev.opaline.examples.lee.Board.Route;
import java.math.BigInteger;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Queue;

/** The slow path of a {@link Wave}: Dijkstra's search, exact however deep the cells are. */
final class DeepSearch {
  private record Reached(int cell, BigInteger cost) {}

  private DeepSearch() {}

  static int[] cheapestPath(Board board, Route route, Grid.View view) {
    Map<Integer, Integer> previous = new HashMap<>();
    Queue<Reached> frontier = new PriorityQueue<>(Comparator.comparing(Reached::cost));
    frontier.add(new Reached(route.from(), BigInteger.ZERO));
    while (!previous.containsKey(route.to())) {
      Reached from = frontier.remove();
      for (int side = 0; side < Board.SIDES; side++) {
        int next = board.neighbour(from.cell(), side);
        // A cell costs the same from every side, so the first way into it is the cheapest.
        if (board.mayEnter(route, next) && previous.putIfAbsent(next, from.cell()) == null) {
          BigInteger step = BigInteger.ONE.shiftLeft(Math.toIntExact(view.depth(next)));
          frontier.add(new Reached(next, from.cost().add(step)));
        }
      }
    }
    return Wave.trace(route, cell -> requireNonNull(previous.get(cell)));
  }
}
