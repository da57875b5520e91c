package dev.opaline.benchmarks.accounts;

import static dev.opaline.benchmarks.accounts.CoreBenchmark.HOT;
import static dev.opaline.benchmarks.accounts.CoreBenchmark.LATENCY;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Measurement;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.BinaryOperator;
import java.util.stream.Stream;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.util.Statistics;

/** Throughput and fairness of the {@link Workload}s, and latency under contention. */
public final class CoreSuite implements Suite {
  private static final BinaryOperator<Measurement> FASTER =
      BinaryOperator.maxBy(Comparator.comparingDouble(measured -> measured.score().value()));

  @Override
  public String name() {
    return "core";
  }

  @Override
  public String description() {
    return "short transactions on 1,024 accounts";
  }

  @Override
  public List<String> workloads() {
    return Stream.concat(Arrays.stream(Workload.values()).map(Workload::label), Stream.of(LATENCY))
        .toList();
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a microsecond, all threads together", Better.HIGHER);
    var fairness = new Comparison("The slowest thread's part of an even share", Better.HIGHER);
    var latencies =
        new Comparison(
            "Microseconds for a checked transfer among " + HOT + " accounts", Better.LOWER);
    for (String workload : harness.settings().workloadsOf(this)) {
      if (workload.equals(LATENCY)) {
        harness
            .settings()
            .threadsOr(2, 8)
            .forEach(threads -> measureLatency(harness, latencies, threads));
        continue;
      }
      for (int threads : harness.settings().threadsOr(1, 2, 8)) {
        String row = Comparison.row(workload, threads);
        fastestForms(harness, workload, threads)
            .forEach(
                (contender, measured) -> {
                  rates.put(row, contender, measured.score());
                  if (threads > 1) {
                    fairness.put(row, contender, Scores.fairness(measured.result()));
                  }
                });
      }
    }
    report.compareWithMean(rates);
    report.scores(fairness);
    report.scores(latencies);
    if (harness.settings().contenders().contains(Contender.MULTIVERSE)) {
      report.note(
          "Multiverse's figure is the best of its forms in each row. It and Clojure run with their"
              + " default isolation, which allows write skew.");
    }
  }

  private static Map<Contender, Measurement> fastestForms(
      Harness harness, String workload, int threads) {
    List<Form> forms = new ArrayList<>(Form.chosenBy(harness.settings()));
    if (Workload.named(workload).onlyReads()) {
      forms.remove(Form.MULTIVERSE_COMMUTE); // with nothing to commute, it is MULTIVERSE_LONG
    }
    Map<Contender, Measurement> fastest = new EnumMap<>(Contender.class);
    harness
        .measureRow(
            Comparison.row(workload, threads),
            forms,
            form ->
                harness
                    .options(CoreBenchmark.class, workload)
                    .param("form", form.name())
                    .threads(threads))
        .forEach((form, measured) -> fastest.merge(form.contender(), measured, FASTER));
    return fastest;
  }

  private static void measureLatency(Harness harness, Comparison latencies, int threads) {
    Map<Contender, List<Statistics>> samples = new EnumMap<>(Contender.class);
    for (Form form : Form.chosenBy(harness.settings())) {
      var options = harness.options(CoreBenchmark.class, LATENCY).param("form", form.name());
      RunResult result =
          harness.measure(Comparison.row(LATENCY, threads) + ", " + form, options.threads(threads));
      samples
          .computeIfAbsent(form.contender(), absent -> new ArrayList<>())
          .add(result.getPrimaryResult().getStatistics());
    }
    for (String rank : List.of("50", "99", "99.9")) {
      samples.forEach(
          (contender, forms) -> {
            double best =
                forms.stream()
                    .mapToDouble(each -> each.getPercentile(Double.parseDouble(rank)))
                    .min()
                    .orElseThrow();
            latencies.put(
                Comparison.row("p" + rank, threads), contender, Score.of(best, Double.NaN));
          });
    }
  }
}
