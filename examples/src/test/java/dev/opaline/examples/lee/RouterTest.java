package dev.opaline.examples.lee;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.examples.lee.Board.Route;
import java.math.BigInteger;
import java.util.Arrays;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@Timeout(60)
class RouterTest {
  private final Board board = Boards.of("B 9 7/P 4 2/P 4 3/P 4 4/P 2 5/J 1 3 7 4/J 8 0 0 6/E");

  /** The greater depths cost more than a {@code long} holds. */
  @ParameterizedTest
  @ValueSource(ints = {1, 4, 40, 150})
  void findsACheapestPath(int deepest) {
    Random random = new Random(deepest);
    Router router = new Router(board);
    for (int round = 0; round < 20; round++) {
      int[] depths = random.ints(board.cells(), 0, deepest + 1).toArray();
      Route route = board.routes().get(round % 2);
      int[] path = router.lay(route, gridOf(depths));
      assertThat(costOf(path, depths)).isEqualTo(leastCost(route, depths));
    }
  }

  @Test
  void aSearchThatIsCutShortLeavesNoTrace() {
    Route route = board.routes().get(0);
    int[] expected = new Router(board).lay(route, new OpalineGrid(board.cells()));
    Router router = new Router(board);
    for (int reads = 0; reads < expected.length; reads++) {
      Grid failing = new FailingGrid(reads);
      assertThatThrownBy(() -> router.lay(route, failing)).hasMessage("cut short");
      assertThat(router.lay(route, new OpalineGrid(board.cells()))).isEqualTo(expected);
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 4, 38})
  void aPathIsACheapestOneEvenIfCellsDeepenAfterItsSearch(int deepest) {
    Random random = new Random(deepest);
    Router router = new Router(board);
    for (int round = 0; round < 100; round++) {
      int[] before = random.ints(board.cells(), 0, deepest + 1).toArray();
      int[] after = Arrays.stream(before).map(depth -> depth + random.nextInt(5) / 3).toArray();
      Route route = board.routes().get(round % 2);
      Grid changing =
          new Grid() {
            @Override
            public <R> R survey(Function<View, R> search) {
              return gridOf(before).survey(search);
            }

            @Override
            public <R> R atomically(Function<View, R> work) {
              return gridOf(after).atomically(work);
            }

            @Override
            public long finalDepth(int cell) {
              return after[cell];
            }
          };

      int[] path = router.lay(route, changing);

      assertThat(path).startsWith(route.from()).endsWith(route.to());
      assertThat(costOf(path, after)).isEqualTo(leastCost(route, after));
    }
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2, 8})
  void threadsThatCompeteForCellsLoseNoUpdate(int threads) throws Exception {
    Board crowded = Boards.of("B 12 12/" + "J 0 0 11 11/J 0 11 11 0/".repeat(60) + "E");
    Grid grid = new OpalineGrid(crowded.cells());
    AtomicInteger laid = new AtomicInteger();
    Checker.check(Layout.route(crowded, grid, threads, laid::incrementAndGet), grid);
    assertThat(laid).hasValue(120);
    assertThat(grid.finalDepth(0)).isEqualTo(60);
  }

  @Test
  void theTotalCostIsExactBeyondALong() throws Exception {
    Board corridor = Boards.of("B 3 1/" + "J 0 0 2 0/".repeat(70) + "E");
    Layout layout = Layout.route(corridor, new OpalineGrid(3), 2, () -> {});
    assertThat(layout.greatestDepth()).isEqualTo(70);
    assertThat(layout.cost()).isEqualTo(new BigInteger("3541774862152233910269")); // 3 (2^70 - 1)
  }

  private static BigInteger costOf(int[] path, int[] depths) {
    return Arrays.stream(path, 1, path.length)
        .mapToObj(cell -> BigInteger.TWO.pow(depths[cell]))
        .reduce(BigInteger.ZERO, BigInteger::add);
  }

  private static Grid gridOf(int[] depths) {
    var grid = new OpalineGrid(depths.length);
    atomic(
        () -> {
          for (int cell = 0; cell < depths.length; cell++) {
            for (int i = 0; i < depths[cell]; i++) {
              grid.deepen(cell);
            }
          }
        });
    return grid;
  }

  /** Bellman and Ford's method, which shares nothing with the router's. */
  private BigInteger leastCost(Route route, int[] depths) {
    BigInteger[] costs = new BigInteger[board.cells()];
    Arrays.fill(costs, BigInteger.TWO.pow(1_000));
    costs[route.from()] = BigInteger.ZERO;
    for (int round = 0; round < costs.length; round++) {
      for (int a = 0; a < costs.length; a++) {
        for (int b = 0; b < costs.length; b++) {
          if (board.distance(a, b) == 1 && (b == route.to() || !board.isPad(b))) {
            costs[b] = costs[b].min(costs[a].add(BigInteger.ONE.shiftLeft(depths[b])));
          }
        }
      }
    }
    return costs[route.to()];
  }

  /** Shows depths that no other grid here has, then ends the attempt as a conflict would. */
  private static final class FailingGrid implements Grid, Grid.View {
    private int readsLeft;

    FailingGrid(int reads) {
      readsLeft = reads;
    }

    @Override
    public <R> R atomically(Function<View, R> work) {
      return work.apply(this);
    }

    @Override
    public long depth(int cell) {
      if (readsLeft-- == 0) {
        throw new IllegalStateException("cut short");
      }
      return cell % 5;
    }

    @Override
    public void deepen(int cell) {
      throw new AssertionError("the search was not cut short");
    }

    @Override
    public long finalDepth(int cell) {
      return 0;
    }
  }
}
