package dev.opaline.benchmarks.elision;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;

/** An elided lock against the JDK's locks, and against itself with elision off. */
public final class ElisionSuite implements Suite {
  @Override
  public String name() {
    return "elision";
  }

  @Override
  public String description() {
    return "short sections under one lock";
  }

  @Override
  public List<String> workloads() {
    return List.of("separate", "conflicting");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Sections a microsecond, all threads together", Better.HIGHER);
    for (String workload : harness.settings().workloadsOf(this)) {
      harness.compare(
          rates,
          ElisionBenchmark.class,
          workload,
          harness.settings().threadsOr(2),
          Contender.OPALINE,
          Contender.LOCK,
          Contender.RWLOCK,
          Contender.STAMPED,
          Contender.UNELIDED);
    }
    report.compare(rates);
  }
}
