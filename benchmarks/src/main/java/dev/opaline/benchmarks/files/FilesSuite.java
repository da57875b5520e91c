package dev.opaline.benchmarks.files;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Settings;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;
import org.openjdk.jmh.runner.options.TimeValue;

/** Durable commits beside XADisk and the usual code for one file; appends; and recovery. */
public final class FilesSuite implements Suite {
  @Override
  public String name() {
    return "files";
  }

  @Override
  public String description() {
    return "durable commits of 4 KB files";
  }

  @Override
  public List<String> workloads() {
    return List.of("oneFile", "tenFiles", "append", "recovery");
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Commits a second, all threads together", Better.HIGHER);
    Settings settings = harness.settings();
    List<String> chosen = settings.workloadsOf(this);
    for (String workload : chosen.stream().filter(each -> each.contains("File")).toList()) {
      for (int threads :
          workload.equals("oneFile") ? settings.threadsOr(1, 8) : settings.threadsOr(1)) {
        String row = Comparison.row(workload, threads);
        for (Contender contender :
            settings.contendersOf(Contender.OPALINE, Contender.XADISK, Contender.RENAME)) {
          var options =
              harness
                  .options(SaveBenchmark.class, workload, contender)
                  .threads(threads)
                  .timeUnit(TimeUnit.SECONDS);
          rates.put(
              row,
              contender,
              Scores.primary(harness.measure(row + ", " + contender, warm(settings, options))));
        }
      }
    }
    report.compare(rates);
    if (chosen.contains("append")) {
      Table table = new Table(List.of("Workload append", "1 thread", "8 threads", "Ratio"));
      table.add(append(harness, "opaline", "Opaline"));
      table.add(append(harness, "writeAndSync", "Write and sync"));
      report.table("Durable appends to one log a second, all threads together", table);
    }
    if (chosen.contains("recovery")) {
      Score small = recovery(harness, 1_000);
      Score large = recovery(harness, 10_000);
      Table table = new Table(List.of("Workload", "1,000 files", "10,000 files", "Ratio"));
      String ratio = Score.format(large.value() / small.value()) + "×";
      table.add(List.of("recovery", small.toString(), large.toString(), ratio));
      report.table("Milliseconds to open after a crash", table);
    }
  }

  private static List<String> append(Harness harness, String method, String name) {
    List<Score> scores = new ArrayList<>();
    for (int threads : List.of(1, 8)) {
      var options =
          harness
              .options(AppendBenchmark.class, method)
              .threads(threads)
              .timeUnit(TimeUnit.SECONDS);
      scores.add(
          Scores.primary(
              harness.measure(
                  Comparison.row("append", threads) + ", " + name,
                  warm(harness.settings(), options))));
    }
    String ratio = Score.format(scores.get(1).value() / scores.get(0).value()) + "×";
    return List.of(name, scores.get(0).toString(), scores.get(1).toString(), ratio);
  }

  /** At a few thousand commits a second, the compiler needs seconds to finish. */
  private static ChainedOptionsBuilder warm(Settings settings, ChainedOptionsBuilder options) {
    return settings.quick()
        ? options
        : options
            .warmupIterations(9)
            .warmupTime(TimeValue.seconds(1))
            .measurementTime(TimeValue.seconds(1));
  }

  private static Score recovery(Harness harness, int files) {
    var options =
        harness
            .options(RecoveryBenchmark.class, "recover")
            .param("files", String.valueOf(files))
            .warmupIterations(1)
            .measurementIterations(3)
            .timeUnit(TimeUnit.MILLISECONDS);
    return Scores.primary(harness.measure("recovery of " + files, options));
  }
}
