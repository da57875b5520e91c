package dev.opaline.benchmarks.coordination;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;

/** Each model of sharing beside what plain Java would use. */
public final class CoordinationSuite implements Suite {
  @Override
  public String name() {
    return "coordination";
  }

  @Override
  public String description() {
    return "holds, owners, protected objects and tasks";
  }

  @Override
  public List<String> workloads() {
    return List.of(
        "take", "ownerRead", "ownerUpdate", "entry", "solver", "fineSolver", "sor", "rayTracer");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a microsecond", Better.HIGHER);
    var times = new Comparison("Milliseconds for the program, on two threads", Better.LOWER);
    for (String workload : harness.settings().workloadsOf(this)) {
      Contender rival = workload.startsWith("owner") ? Contender.REFS : Contender.LOCK;
      Comparison table = benchmarkOf(workload) == TasksBenchmark.class ? times : rates;
      harness
          .measureRow(
              workload,
              harness.settings().contendersOf(Contender.OPALINE, rival),
              each -> options(harness, workload, each))
          .forEach((contender, measured) -> table.put(workload, contender, measured.score()));
    }
    report.compare(rates);
    report.compare(times);
  }

  private static Class<?> benchmarkOf(String workload) {
    return switch (workload) {
      case "take", "ownerRead", "ownerUpdate" -> AccessBenchmark.class;
      case "entry" -> EntryBenchmark.class;
      default -> TasksBenchmark.class;
    };
  }

  private static ChainedOptionsBuilder options(
      Harness harness, String workload, Contender contender) {
    Class<?> benchmark = benchmarkOf(workload);
    var options = harness.options(benchmark, workload, contender);
    if (benchmark != TasksBenchmark.class) {
      return options.timeUnit(TimeUnit.MICROSECONDS);
    }
    if (!harness.settings().quick()) {
      options.warmupIterations(15); // a few thousand tasks a second warm their code up slowly
    }
    return options.timeUnit(TimeUnit.MILLISECONDS);
  }
}
