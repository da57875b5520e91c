package dev.opaline.benchmarks.costs;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.benchmarks.report.Table;
import dev.opaline.stm.TLong;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.TimeUnit;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jol.info.ClassLayout;

/** Opaline alone: allocation, very large transactions, sleeping threads and the size of a ref. */
public final class CostsSuite implements Suite {
  private static final int FIRST_JDK_WITH_VIRTUAL_THREADS = 21;

  @Override
  public String name() {
    return "costs";
  }

  @Override
  public String description() {
    return "Opaline's memory, scaling and idle cost";
  }

  @Override
  public List<String> workloads() {
    return List.of("allocation", "scaling", "sleepers", "size");
  }

  @Override
  public void run(Harness harness, Report report) {
    if (!harness.settings().contenders().contains(Contender.OPALINE)) {
      return;
    }
    for (String workload : harness.settings().workloadsOf(this)) {
      switch (workload) {
        case "allocation" -> allocation(harness, report);
        case "scaling" -> scaling(harness, report);
        case "sleepers" -> sleepers(harness, report);
        case "size" -> size(report);
        default -> throw new IllegalArgumentException(workload);
      }
    }
  }

  private static void allocation(Harness harness, Report report) {
    Table table = new Table(List.of("Transaction", "Bytes"));
    for (String method : List.of("transfer", "update100", "read", "readInSnapshot")) {
      var options = harness.options(AllocationBenchmark.class, method);
      if (!harness.settings().profiler().orElse("").startsWith("gc")) {
        options.addProfiler("gc");
      }
      RunResult result = harness.measure("allocation, " + method, options);
      double bytes = Scores.secondary(result, "gc.alloc.rate.norm").value();
      table.add(List.of(method, String.format(Locale.ROOT, "%.1f", bytes)));
    }
    report.table("Allocated by the engine in a steady-state transaction on primitive refs", table);
  }

  private static void scaling(Harness harness, Report report) {
    Table table = new Table(List.of("On each ref", "100,000 refs", "1,000,000 refs", "Ratio"));
    for (String method : List.of("add", "read")) {
      Score small = time(harness, method, 100_000);
      Score large = time(harness, method, 1_000_000);
      String ratio = Score.format(large.value() / small.value()) + "×";
      table.add(List.of(method, small.toString(), large.toString(), ratio));
    }
    report.table("Milliseconds for one transaction", table);
  }

  private static Score time(Harness harness, String method, int size) {
    var options =
        harness
            .options(ScalingBenchmark.class, method)
            .param("size", String.valueOf(size))
            .timeUnit(TimeUnit.MILLISECONDS);
    return Scores.primary(harness.measure("scaling, " + method + " " + size, options));
  }

  private static void sleepers(Harness harness, Report report) {
    if (Runtime.version().feature() < FIRST_JDK_WITH_VIRTUAL_THREADS) {
      report.note("Skipped sleepers: virtual threads need JDK 21 or later. Set JAVA_HOME to one.");
      return;
    }
    RunResult parked = sleep(harness, false);
    RunResult inRetry = sleep(harness, true);
    Table table = new Table(List.of("Cost", "Parked", "In retry()", "Difference"));
    table.add(difference("Heap bytes a thread, with stack", "heapBytesPerThread", parked, inRetry));
    table.add(difference("Process CPU, ms a second", "cpuMillisPerSecond", parked, inRetry));
    report.table(
        String.format(Locale.ROOT, "%,d virtual threads asleep", SleepersBenchmark.THREADS), table);
  }

  private static RunResult sleep(Harness harness, boolean inRetry) {
    var options =
        harness
            .options(SleepersBenchmark.class, "sleep")
            .param("inRetry", String.valueOf(inRetry))
            .warmupIterations(1)
            .measurementIterations(harness.settings().quick() ? 1 : 2)
            .timeUnit(TimeUnit.SECONDS);
    return harness.measure("sleepers, " + (inRetry ? "in retry()" : "parked"), options);
  }

  private static List<String> difference(
      String label, String counter, RunResult parked, RunResult inRetry) {
    long base = Math.round(Scores.secondary(parked, counter).value());
    long ours = Math.round(Scores.secondary(inRetry, counter).value());
    return List.of(label, Long.toString(base), Long.toString(ours), Long.toString(ours - base));
  }

  private static void size(Report report) {
    report.note("A TLong takes " + ClassLayout.parseClass(TLong.class).instanceSize() + " bytes.");
  }
}
