package dev.opaline.benchmarks.database;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;

/** A transaction with one ref and one statement, beside the same transaction without Opaline. */
public final class DatabaseSuite implements Suite {
  @Override
  public String name() {
    return "database";
  }

  @Override
  public String description() {
    return "a statement with a ref and alone, in JDBC and under Spring";
  }

  @Override
  public List<String> workloads() {
    return List.of("update", "insert");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var times = new Comparison("Microseconds for a transaction", Better.LOWER);
    for (String workload : harness.settings().workloadsOf(this)) {
      Class<?> benchmark =
          workload.equals("update") ? DatabaseBenchmark.class : SpringBenchmark.class;
      harness
          .measureRow(
              workload,
              harness.settings().contendersOf(Contender.OPALINE, Contender.PLAIN),
              each ->
                  harness
                      .options(benchmark, workload, each)
                      .warmupIterations(
                          harness.settings().quick() ? 10 : 30)) // H2 is much to compile
          .forEach((contender, measured) -> times.put(workload, contender, measured.score()));
    }

    report.compare(times);
  }
}
