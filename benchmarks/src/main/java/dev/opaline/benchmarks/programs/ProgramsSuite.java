package dev.opaline.benchmarks.programs;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.LOCK;
import static dev.opaline.benchmarks.report.Contender.LONE_LOCK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;
import static dev.opaline.benchmarks.report.Contender.YARDSTICK;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import java.util.ArrayList;
import java.util.List;
import org.openjdk.jmh.runner.options.ChainedOptionsBuilder;

/** Whole programs beside the peers, and beside plain collections under one lock. */
public final class ProgramsSuite implements Suite {
  /** Virtual threads are not preempted, so more than there are cores would not all run. */
  private static final int PAIR = 2;

  @Override
  public String name() {
    return "programs";
  }

  @Override
  public String description() {
    return "a travel booking, a read-mostly service and an order book";
  }

  @Override
  public List<String> workloads() {
    return Variant.ALL.stream().map(Variant::name).toList();
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Requests a microsecond, all threads together", Better.HIGHER);
    for (String name : harness.settings().workloadsOf(this)) {
      Variant variant = Variant.named(name);
      for (int threads : harness.settings().threadsOr(1, 2, 8)) {
        measure(harness, rates, variant, threads, false);
      }
      if (harness.settings().threads().isEmpty() && Runtime.version().feature() >= 21) {
        measure(harness, rates, variant, PAIR, true);
      }
    }
    report.compareWithMean(rates);
  }

  private static void measure(
      Harness harness, Comparison rates, Variant variant, int threads, boolean virtual) {
    String row = Comparison.row(variant.name(), threads) + (virtual ? ", virtual" : "");
    List<Contender> contenders =
        new ArrayList<>(
            harness
                .settings()
                .contendersOf(OPALINE, SCALASTM, CLOJURE, YARDSTICK, LOCK, LONE_LOCK));
    if (!variant.hasOnlyHashMaps()) {
      contenders.remove(YARDSTICK);
    }
    if (threads != PAIR || virtual) {
      contenders.remove(LONE_LOCK);
    }
    harness
        .measureRow(row, contenders, each -> options(harness, variant, each, threads, virtual))
        .forEach((contender, measured) -> rates.put(row, contender, measured.score()));
  }

  private static ChainedOptionsBuilder options(
      Harness harness, Variant variant, Contender contender, int threads, boolean virtual) {
    var options =
        harness
            .options(ProgramBenchmark.class, "serve")
            .param("contender", contender.name())
            .param("name", variant.name())
            .threads(contender == LONE_LOCK ? 1 : threads);
    return virtual ? options.jvmArgsPrepend("-Djmh.executor=VIRTUAL") : options;
  }
}
