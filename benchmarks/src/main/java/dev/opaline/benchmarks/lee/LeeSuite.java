package dev.opaline.benchmarks.lee;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Settings;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.examples.lee.BoardReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;

/** The time to route the Lee-TM boards. */
public final class LeeSuite implements Suite {
  /** A board with more cells takes seconds rather than milliseconds, and gets fewer shots. */
  private static final int SMALL_BOARD = 20_000;

  @Override
  public String name() {
    return "lee";
  }

  @Override
  public String description() {
    return "routing circuit boards: a long search, then a short transaction";
  }

  @Override
  public List<String> workloads() {
    return List.of("testBoard", "mainboard");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    Settings settings = harness.settings();
    var times = new Comparison("Milliseconds to route the board", Better.LOWER);
    for (String board : settings.workloadsOf(this)) {
      Path file = settings.boards().resolve(board + ".txt");
      if (!Files.exists(file)) {
        report.note("Skipped: there is no " + file + ". Name the boards' folder with `--boards`.");
        continue;
      }
      int shots = shots(file, settings.quick());
      for (int threads : settings.threadsOr(1, 2)) {
        String row = Comparison.row(board, threads);
        List<Contender> contenders = new ArrayList<>(settings.contendersOf(Grids.contenders()));
        if (threads > 1) {
          contenders.remove(Contender.ARRAY);
        }
        Function<Contender, ChainedOptionsBuilder> options =
            each -> options(harness, each, file, threads, shots);
        if (settings.paired()) {
          harness
              .measureRow(row, contenders, options)
              .forEach((contender, measured) -> times.put(row, contender, measured.score()));
          continue;
        }
        for (Contender contender : contenders) {
          try {
            times.put(
                row, contender, time(harness, row + ", " + contender, options.apply(contender)));
          } catch (IllegalStateException e) {
            // Multiverse's index of a large read set can overflow.
            if (contender != Contender.MULTIVERSE) {
              throw e;
            }
            report.note("Multiverse crashed on " + row + "; see lee.log.");
          }
        }
      }
    }
    report.compare(times);
  }

  private static int shots(Path file, boolean quick) {
    if (BoardReader.read(file, System.err::println).cells() <= SMALL_BOARD) {
      return quick ? 5 : 15;
    }
    return quick ? 1 : 3;
  }

  private static ChainedOptionsBuilder options(
      Harness harness, Contender contender, Path file, int threads, int shots) {
    return harness
        .options(LeeBenchmark.class, "route")
        .param("contender", contender.name())
        .param("file", file.toString())
        .param("routers", String.valueOf(threads))
        .param("limitSeconds", String.valueOf(harness.settings().limitSeconds()))
        .warmupIterations(0)
        .measurementIterations(shots)
        .timeUnit(TimeUnit.MILLISECONDS);
  }

  private static Score time(Harness harness, String label, ChainedOptionsBuilder options) {
    return harness
        .measureOrGiveUp(label, options)
        .map(Scores::primary)
        .orElse(Score.over((double) TimeUnit.SECONDS.toMillis(harness.settings().limitSeconds())));
  }
}
