package dev.opaline.examples.lee;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.InputException;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** The router's command line. The transaction itself is in {@link Router#lay}. */
public final class LeeExample implements Example {
  public static final String USAGE =
      """
      [BOARD] [--threads N] [--svg FILE] [--paths FILE]

        BOARD          a file of the lines 'B width height', 'P x y' (a pad),
                       'J x1 y1 x2 y2' (a route) and 'E' (default: a generated board)
        --threads N    threads that route at once (default: one a processor)
        --svg FILE     draws the routed board
        --paths FILE   writes a line 'x,y x,y ...' for each route, in the board's order
      """;

  private static final long SEED = 1;

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--svg", "--paths"), Set.of());
    int threads =
        arguments.count("--threads", 1_024).orElse(Runtime.getRuntime().availableProcessors());
    Optional<Path> file = arguments.operands(1).stream().findFirst().map(Path::of);
    Optional<Path> svg = arguments.value("--svg").map(Path::of);
    Optional<Path> paths = arguments.value("--paths").map(Path::of);

    svg.ifPresent(path -> OutputFiles.requireWritable(path, file.stream().toList()));
    paths.ifPresent(
        path ->
            OutputFiles.requireWritable(path, Stream.concat(file.stream(), svg.stream()).toList()));

    try {
      Board board =
          file.map(path -> BoardReader.read(path, text -> err.println("lee: warning: " + text)))
              .orElseGet(() -> BoardGenerator.generate(SEED));
      Layout layout = route(board, file.map(Path::toString).orElse("generated"), threads, out, err);
      svg.ifPresent(path -> OutputFiles.write(path, Drawing.svg(layout)));
      paths.ifPresent(path -> OutputFiles.write(path, layout.listPaths()));
    } catch (OutOfMemoryError e) {
      throw new InputException(
          "not enough memory for this board; use fewer --threads, or a larger heap, as in"
              + " JAVA_OPTS=-Xmx8g");
    }
  }

  private static Layout route(
      Board board, String name, int threads, PrintStream out, PrintStream err)
      throws InterruptedException {
    Grid grid = new OpalineGrid(board.cells());
    Progress progress = new Progress(board.routes().size(), err);
    Stats before = Stm.stats();
    long start = System.nanoTime();
    Layout layout = Layout.route(board, grid, threads, progress::advance);
    double seconds = (System.nanoTime() - start) / 1e9;
    Stats stats = Stm.stats().minus(before);
    Checker.check(layout, grid);

    out.print(Drawing.text(layout));
    out.println("board:     " + name + ", " + board.width() + " x " + board.height());
    out.println("threads:   " + threads);
    out.println("routes:    " + layout.paths().size());
    out.println("cost:      " + layout.cost());
    out.println("depth:     " + layout.greatestDepth());
    out.printf("time:      %.3f s%n", seconds);
    out.println("conflicts: " + stats.conflicts());
    out.println("checked:   paths are continuous and avoid other pads; cell counts match them");
    return layout;
  }

  /** One line that grows by each tenth of the routes. */
  private static final class Progress {
    private final long total;
    private final PrintStream err;
    private long laid;

    Progress(int total, PrintStream err) {
      this.total = total;
      this.err = err;
    }

    synchronized void advance() {
      if (++laid == 1) {
        err.print("Routing:");
      }
      if (laid * 10 / total > (laid - 1) * 10 / total) {
        err.print(" " + laid * 100 / total + "%");
      }
      if (laid == total) {
        err.println();
      }
    }
  }
}
