package dev.opaline.benchmarks.database;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;

/** A block with one ref and one update, beside the same JDBC transaction alone. */
public final class DatabaseSuite implements Suite {
  @Override
  public String name() {
    return "database";
  }

  @Override
  public String description() {
    return "one update on H2, with a ref and alone";
  }

  @Override
  public List<String> workloads() {
    return List.of("update");
  }

  @Override
  public void run(Harness harness, Report report) {
    var times = new Comparison("Microseconds for a transaction", Better.LOWER);
    for (Contender contender :
        harness.settings().contendersOf(Contender.OPALINE, Contender.PLAIN)) {
      var options =
          harness
              .options(DatabaseBenchmark.class, "update", contender)
              .warmupIterations(harness.settings().quick() ? 10 : 20); // H2 is much to compile
      times.put(
          "update", contender, Scores.primary(harness.measure("update, " + contender, options)));
    }
    report.compare(times);
  }
}
