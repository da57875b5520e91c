package dev.opaline.benchmarks.programs;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.LOCK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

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
    return Program.NAMES;
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Requests a microsecond, all threads together", Better.HIGHER);
    List<Double> overLock = new ArrayList<>();
    List<Double> virtualOverPlatform = new ArrayList<>();
    for (String program : harness.settings().workloadsOf(this)) {
      Map<Integer, Double> ours = new HashMap<>();
      List<Double> locks = new ArrayList<>();
      for (int threads : harness.settings().threadsOr(1, 2, 8)) {
        Map<Contender, Double> row = measure(harness, rates, program, threads, false);
        ours.computeIfAbsent(threads, count -> row.get(OPALINE));
        if (row.containsKey(LOCK)) {
          locks.add(row.get(LOCK));
        }
      }
      Double pair = ours.get(PAIR);
      if (pair != null && !locks.isEmpty()) {
        overLock.add(pair / Collections.max(locks));
      }
      if (pair != null && Runtime.version().feature() >= 21) {
        Map<Contender, Double> row = measure(harness, rates, program, PAIR, true);
        virtualOverPlatform.add(row.getOrDefault(OPALINE, Double.NaN) / pair);
      }
    }
    report.compareWithMean(rates);
    noteMean(report, "Opaline on 2 threads over the lock's best at any thread count", overLock);
    noteMean(report, "Opaline on 2 virtual threads over 2 platform threads", virtualOverPlatform);
  }

  private static Map<Contender, Double> measure(
      Harness harness, Comparison rates, String program, int threads, boolean virtual) {
    String row = Comparison.row(program, threads) + (virtual ? ", virtual" : "");
    Map<Contender, Double> scores = new HashMap<>();
    for (Contender contender : harness.settings().contendersOf(OPALINE, SCALASTM, CLOJURE, LOCK)) {
      var options =
          harness
              .options(ProgramBenchmark.class, "serve")
              .param("contender", contender.name())
              .param("name", program)
              .threads(threads);
      if (virtual) {
        options.jvmArgsPrepend("-Djmh.executor=VIRTUAL");
      }
      Score score = Scores.primary(harness.measure(row + ", " + contender, options));
      rates.put(row, contender, score);
      scores.put(contender, score.value());
    }
    return scores;
  }

  private static void noteMean(Report report, String what, List<Double> ratios) {
    ratios.stream()
        .mapToDouble(Math::log)
        .average()
        .ifPresent(
            mean -> report.note(what + ", geometric mean: " + Score.format(Math.exp(mean)) + "×."));
  }
}
