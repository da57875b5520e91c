package dev.opaline.examples.lee;

import dev.opaline.examples.Workers;
import dev.opaline.examples.lee.Board.Route;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;

/** A routed board: the cells of a path for each of its routes, in the routes' order. */
public final class Layout {
  private final Board board;
  private final List<int[]> paths;

  Layout(Board board, List<int[]> paths) {
    this.board = board;
    this.paths = List.copyOf(paths);
  }

  /**
   * Lays all routes on an empty grid. Each thread takes the next route that is left, lays it, and
   * calls {@code onLaid}.
   */
  public static Layout route(Board board, Grid grid, int threads, Runnable onLaid)
      throws InterruptedException {
    List<Route> routes = board.routes();
    int[][] paths = new int[routes.size()][];
    AtomicInteger next = new AtomicInteger();
    Workers.Task worker =
        () -> {
          Router router = new Router(board);
          for (int i = next.getAndIncrement(); i < paths.length; i = next.getAndIncrement()) {
            if (Thread.interrupted()) {
              throw new InterruptedException();
            }
            paths[i] = router.lay(routes.get(i), grid);
            onLaid.run();
          }
        };
    Workers.runAll(Collections.nCopies(Math.min(threads, paths.length), worker));
    return new Layout(board, Arrays.asList(paths));
  }

  Board board() {
    return board;
  }

  List<int[]> paths() {
    return paths;
  }

  /** Returns how many paths use each cell. */
  int[] depths() {
    int[] depths = new int[board.cells()];
    paths.stream().flatMapToInt(Arrays::stream).forEach(cell -> depths[cell]++);
    return depths;
  }

  int greatestDepth() {
    return Arrays.stream(depths()).max().orElseThrow();
  }

  /** Returns what all paths paid for all their cells: 1 + 2 + ... + 2^(d-1) for one of depth d. */
  BigInteger cost() {
    return Arrays.stream(depths())
        .filter(depth -> depth > 0)
        .mapToObj(depth -> BigInteger.ONE.shiftLeft(depth).subtract(BigInteger.ONE))
        .reduce(BigInteger.ZERO, BigInteger::add);
  }

  /** Returns a line of {@code x,y x,y ...} for each path. */
  String listPaths() {
    return paths.stream()
        .map(path -> Arrays.stream(path).mapToObj(board::point))
        .map(points -> points.collect(Collectors.joining(" ", "", "\n")))
        .collect(Collectors.joining());
  }
}
