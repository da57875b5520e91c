package dev.opaline.benchmarks.woven;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** What a woven field costs beside a {@code TLong}, and beside a plain field. */
public final class WovenSuite implements Suite {
  @Override
  public String name() {
    return "woven";
  }

  @Override
  public String description() {
    return "programs in plain Java, and fields of woven objects";
  }

  @Override
  public List<String> workloads() {
    return Stream.concat(
            Programs.NAMES.stream(),
            Stream.of("transfer", "read10", "outside", "read100", "set100"))
        .toList();
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a microsecond, all threads together", Better.HIGHER);
    var times = new Comparison("Milliseconds for a round of the program", Better.LOWER);
    for (String workload : harness.settings().workloadsOf(this)) {
      if (Programs.NAMES.contains(workload)) {
        measureProgram(harness, times, workload);
      } else if (harness.settings().against().isPresent()) {
        report.note(
            "Skipped "
                + workload
                + ": the build has woven it, and an earlier library may not run it.");
      } else if (workload.endsWith("100")) {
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
    report.compare(times);
    report.compare(rates);
  }

  /** Without transactions a program is right on one thread only. */
  private static void measureProgram(Harness harness, Comparison times, String name) {
    for (int threads : harness.settings().threadsOr(1, 2)) {
      String row = Comparison.row(name, threads);
      List<Contender> contenders =
          new ArrayList<>(harness.settings().contendersOf(Contender.OPALINE, Contender.PLAIN));
      if (threads > 1) {
        contenders.remove(Contender.PLAIN);
      }
      harness
          .measureRow(
              row,
              contenders,
              each ->
                  harness
                      .options(ProgramsBenchmark.class, "run", each)
                      .param("name", name)
                      .param("workers", String.valueOf(threads))
                      .timeUnit(TimeUnit.MILLISECONDS))
          .forEach((contender, measured) -> times.put(row, contender, measured.score()));
    }
  }
}
