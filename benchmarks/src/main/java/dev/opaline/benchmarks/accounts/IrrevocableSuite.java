package dev.opaline.benchmarks.accounts;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.benchmarks.report.Table;
import java.util.List;
import org.openjdk.jmh.results.RunResult;

/** What a sleeping irrevocable block costs everyone else. */
public final class IrrevocableSuite implements Suite {
  @Override
  public String name() {
    return "irrevocable";
  }

  @Override
  public String description() {
    return "transfers while an irrevocable block sleeps on another ref";
  }

  @Override
  public List<String> workloads() {
    return List.of("asleep");
  }

  @Override
  public void run(Harness harness, Report report) {
    if (!harness.settings().contenders().contains(Contender.OPALINE)) {
      return;
    }
    Score alone = Scores.primary(measure(harness, false));
    RunResult beside = measure(harness, true);
    Score rate = Scores.primary(beside);
    Table table = new Table(List.of("Workload", "Alone", "Beside the sleeper", "Ratio"));
    String ratio = Score.format(rate.value() / alone.value()) + "×";
    table.add(List.of("transfer, 1 thread", alone.toString(), rate.toString(), ratio));
    report.table("Operations a microsecond", table);
    report.note(
        "The threads that waited for the sleeper used %d µs of CPU in an iteration."
            .formatted(Math.round(Scores.secondary(beside, "cpuMicros").value())));
  }

  private static RunResult measure(Harness harness, boolean asleep) {
    return harness.measure(
        asleep ? "beside the sleeper" : "alone",
        harness.options(IrrevocableBenchmark.class, "transfer").param("asleep", "" + asleep));
  }
}
