package dev.opaline.benchmarks.coordination;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.runner.options.TimeValue;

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
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a microsecond", Better.HIGHER);
    var times = new Comparison("Milliseconds for the program, on two threads", Better.LOWER);
    for (String workload : harness.settings().workloadsOf(this)) {
      Contender rival = workload.startsWith("owner") ? Contender.REFS : Contender.LOCK;
      for (Contender contender : harness.settings().contendersOf(Contender.OPALINE, rival)) {
        Class<?> benchmark =
            switch (workload) {
              case "take", "ownerRead", "ownerUpdate" -> AccessBenchmark.class;
              case "entry" -> EntryBenchmark.class;
              default -> TasksBenchmark.class;
            };
        boolean program = benchmark == TasksBenchmark.class;
        var options =
            harness
                .options(benchmark, workload, contender)
                .timeUnit(program ? TimeUnit.MILLISECONDS : TimeUnit.MICROSECONDS);
        if (program && !harness.settings().quick()) {
          options.warmupTime(
              TimeValue.seconds(1)); // a few thousand tasks a second warm their code up slowly
        }
        (program ? times : rates)
            .put(
                workload,
                contender,
                Scores.primary(harness.measure(workload + ", " + contender, options)));
      }
    }
    report.compare(rates);
    report.compare(times);
  }
}
