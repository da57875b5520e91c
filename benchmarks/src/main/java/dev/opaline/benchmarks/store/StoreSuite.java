package dev.opaline.benchmarks.store;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Synced commits beside other embedded stores; reads and opening beside a plain map. */
public final class StoreSuite implements Suite {
  private static final int MILLION = 1_000_000;

  @Override
  public String name() {
    return "store";
  }

  @Override
  public String description() {
    return "synced commits on one hot number, reads, and opening";
  }

  @Override
  public List<String> workloads() {
    return List.of("commit", "get", "readOne", "readEight", "open", "openLog", "open10m");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var commits = new Comparison("Synced commits a second, all threads together", Better.HIGHER);
    var reads = new Comparison("Calls a microsecond", Better.HIGHER);
    var opening = new Comparison("Milliseconds to open", Better.LOWER);
    for (String workload : harness.settings().workloadsOf(this)) {
      switch (workload) {
        case "commit" -> commits(harness, commits);
        case "open" -> open(harness, workload, MILLION, true, opening);
        case "openLog" -> open(harness, workload, MILLION, false, opening);
        case "open10m" -> open(harness, workload, 10 * MILLION, true, opening);
        default ->
            harness.compare(
                reads,
                ReadBenchmark.class,
                workload,
                harness.settings().threadsOr(1),
                Contender.OPALINE,
                Contender.IN_MEMORY);
      }
    }
    report.compare(commits);
    report.compare(reads);
    report.compare(opening);
  }

  private static void commits(Harness harness, Comparison rates) {
    for (int writers : harness.settings().threadsOr(1, 64)) {
      String row = Comparison.row("commit", writers);
      harness
          .measureRow(
              row,
              harness
                  .settings()
                  .contendersOf(
                      Contender.OPALINE, Contender.PREVAYLER, Contender.MVSTORE, Contender.SQLITE),
              each ->
                  harness
                      .options(CommitBenchmark.class, "commit", each)
                      .param("writers", String.valueOf(writers))
                      .warmupIterations(0)
                      .measurementIterations(harness.settings().quick() ? 5 : 15)
                      .timeUnit(TimeUnit.SECONDS))
          .forEach((contender, measured) -> rates.put(row, contender, measured.score()));
    }
  }

  private static void open(
      Harness harness, String row, int entries, boolean checkpoint, Comparison times) {
    String heap = entries > MILLION ? "6g" : "1g";
    harness
        .measureRow(
            row,
            harness.settings().contendersOf(Contender.OPALINE, Contender.IN_MEMORY),
            each ->
                harness
                    .options(OpenBenchmark.class, "open", each)
                    .param("entries", String.valueOf(entries))
                    .param("checkpoint", String.valueOf(checkpoint))
                    .jvmArgs("-Xms" + heap, "-Xmx" + heap, "-XX:+AlwaysPreTouch")
                    .warmupIterations(0)
                    .measurementIterations(entries > MILLION ? 2 : 5)
                    .timeUnit(TimeUnit.MILLISECONDS))
        .forEach((contender, measured) -> times.put(row, contender, measured.score()));
  }
}
