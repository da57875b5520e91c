package dev.opaline.benchmarks.collections;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.JDK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Heap;
import dev.opaline.benchmarks.harness.Scores;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.benchmarks.report.Table;
import dev.opaline.stm.collections.TMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntToDoubleFunction;

/** The maps and the queue beside the peers' and the JDK's. */
public final class CollectionsSuite implements Suite {
  @Override
  public String name() {
    return "collections";
  }

  @Override
  public String description() {
    return "maps of 65,536 keys, half full, and a bounded queue";
  }

  @Override
  public List<String> workloads() {
    return List.of("map", "move", "sorted", "handOff", "growth", "memory");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var rates = new Comparison("Operations a microsecond, all threads together", Better.HIGHER);
    List<Integer> threads = harness.settings().threadsOr(1, 2, 8);
    List<String> chosen = harness.settings().workloadsOf(this);
    for (String workload : chosen) {
      switch (workload) {
        case "map" ->
            harness.compare(rates, MapBenchmark.class, workload, threads, OPALINE, SCALASTM, JDK);
        case "move" ->
            harness.compare(
                rates, MapBenchmark.class, workload, threads, OPALINE, SCALASTM, CLOJURE);
        case "sorted" ->
            harness.compare(rates, MapBenchmark.class, workload, threads, OPALINE, JDK);
        case "handOff" -> handOff(harness, rates);
        default -> {}
      }
    }
    report.compare(rates);
    if (chosen.contains("growth")) {
      growth(harness, report);
    }
    if (chosen.contains("memory")) {
      memory(report);
    }
  }

  private static void handOff(Harness harness, Comparison rates) {
    String row = Comparison.row("handOff", 2);
    harness
        .measureRow(
            row,
            harness.settings().contendersOf(OPALINE, SCALASTM, CLOJURE, JDK),
            each -> harness.options(HandOffBenchmark.class, "handOff", each))
        .forEach((contender, measured) -> rates.put(row, contender, measured.score()));
  }

  private static void growth(Harness harness, Report report) {
    Table table = new Table(List.of("Workload", "Opaline", "JDK class", "Ratio"));
    for (String workload : List.of("map", "sorted")) {
      table.add(
          row(workload, slowdown(harness, workload, OPALINE), slowdown(harness, workload, JDK)));
    }
    report.table("How many times as long a call takes with ten times the entries", table);
  }

  private static double slowdown(Harness harness, String workload, Contender contender) {
    IntToDoubleFunction rate =
        size -> {
          var options =
              harness
                  .options(MapBenchmark.class, workload, contender)
                  .param("size", String.valueOf(size));
          String label = workload + " of " + size + ", " + contender;
          return Scores.primary(harness.measure(label, options)).value();
        };
    return rate.applyAsDouble(MapBenchmark.KEYS) / rate.applyAsDouble(10 * MapBenchmark.KEYS);
  }

  /** The sizes lie on either side of a doubling of the table. */
  private static void memory(Report report) {
    Table table = new Table(List.of("Entries", "TMap", "ConcurrentHashMap", "Ratio"));
    for (int size : new int[] {640_000, 680_000, 1_000_000}) {
      List<Long> keys = new SplittableRandom(1).longs(size).boxed().toList();
      double ours = bytesPerEntry(keys, new TMap<>());
      table.add(row(String.valueOf(size), ours, bytesPerEntry(keys, new ConcurrentHashMap<>())));
    }
    report.table("Heap bytes an entry, without its key and value", table);
  }

  private static double bytesPerEntry(List<Long> keys, Map<Long, Long> map) {
    long before = Heap.live();
    keys.forEach(key -> map.put(key, key));
    long after = Heap.live();
    if (map.size() != keys.size()) { // which also keeps both alive until here
      throw new IllegalStateException("The map has lost a key");
    }
    return (after - before) / (double) map.size();
  }

  private static List<String> row(String label, double ours, double theirs) {
    return List.of(
        label, Score.format(ours), Score.format(theirs), Score.format(ours / theirs) + "×");
  }
}
