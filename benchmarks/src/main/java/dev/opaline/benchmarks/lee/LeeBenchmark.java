package dev.opaline.benchmarks.lee;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.lee.Board;
import dev.opaline.examples.lee.BoardReader;
import dev.opaline.examples.lee.Checker;
import dev.opaline.examples.lee.Grid;
import dev.opaline.examples.lee.Layout;
import java.nio.file.Path;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Routes a whole board. Making the grid and checking the result are not timed. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class LeeBenchmark {
  @Param public Contender contender;

  @Param("testBoard.txt")
  public String file;

  @Param("1")
  public int routers;

  @Param("15")
  public int limitSeconds;

  /** JMH counts warm-up in shots, but a shot takes anything from milliseconds to seconds. */
  @Param("1500")
  public int warmUpMillis;

  private Board board;
  private Grid grid;
  private Layout layout;

  @Setup(Level.Trial)
  public void warmUp() throws ExecutionException, InterruptedException, TimeoutException {
    board = BoardReader.read(Path.of(file), System.err::println);
    long start = System.nanoTime();
    while (System.nanoTime() - start < TimeUnit.MILLISECONDS.toNanos(warmUpMillis)) {
      grid = Grids.create(contender, board.cells());
      route();
    }
  }

  @Setup(Level.Iteration)
  public void clear() {
    grid = Grids.create(contender, board.cells());
    System.gc(); // or the first collection while routing would pay for moving the new grid
  }

  @Benchmark
  public void route() throws ExecutionException, InterruptedException, TimeoutException {
    var routing = new FutureTask<>(() -> Layout.route(board, grid, routers, () -> {}));
    Thread thread = new Thread(routing);
    thread.setDaemon(true);
    thread.start();
    try {
      layout = routing.get(limitSeconds, TimeUnit.SECONDS);
    } finally {
      routing.cancel(true);
    }
  }

  @TearDown(Level.Iteration)
  public void check() {
    Checker.check(layout, grid);
  }
}
