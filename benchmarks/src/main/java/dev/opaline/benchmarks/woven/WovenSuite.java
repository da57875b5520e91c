package dev.opaline.benchmarks.woven;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;

/** What a woven field costs beside a {@code TLong}, and beside a plain field. */
public final class WovenSuite implements Suite {
  @Override
  public String name() {
    return "woven";
  }

  @Override
  public String description() {
    return "fields of woven objects";
  }

  @Override
  public List<String> workloads() {
    return List.of("transfer", "read10", "outside", "read100", "set100");
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a microsecond, all threads together", Better.HIGHER);
    for (String workload : harness.settings().workloadsOf(this)) {
      if (workload.endsWith("100")) {
        harness.compare(
            rates,
            FieldsBenchmark.class,
            workload,
            List.of(1),
            Contender.OPALINE,
            Contender.REFS,
            Contender.PLAIN);
      } else {
        List<Integer> threads =
            workload.equals("outside") ? List.of(1) : harness.settings().threadsOr(1, 2);
        harness.compare(
            rates, FieldsBenchmark.class, workload, threads, Contender.OPALINE, Contender.REFS);
      }
    }
    report.compare(rates);
  }
}
