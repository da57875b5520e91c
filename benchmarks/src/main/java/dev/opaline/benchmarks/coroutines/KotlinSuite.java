package dev.opaline.benchmarks.coroutines;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;

/** Kotlin's {@code atomically} beside Arrow's. */
public final class KotlinSuite implements Suite {
  @Override
  public String name() {
    return "kotlin";
  }

  @Override
  public String description() {
    return "suspending transfers and hand-offs";
  }

  @Override
  public List<String> workloads() {
    return List.of("transfers", "handOffs", "stream");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Transfers or items a microsecond", Comparison.Better.HIGHER);
    for (String workload : harness.settings().workloadsOf(this)) {
      List<Integer> threads =
          workload.equals("transfers") ? harness.settings().threadsOr(1, 2) : List.of(1);
      harness.compare(
          rates, KotlinBenchmark.class, workload, threads, Contender.OPALINE, Contender.ARROW);
    }
    report.compare(rates);
  }
}
