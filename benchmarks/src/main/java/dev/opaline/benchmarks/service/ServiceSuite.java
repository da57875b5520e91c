package dev.opaline.benchmarks.service;

import static dev.opaline.stm.Stm.atomicAsync;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Heap;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Comparison.Better;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.benchmarks.report.Table;
import dev.opaline.stm.TClock;
import dev.opaline.stm.collections.TMap;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;

/** What a service adds around its maps, beside doing it by hand or going without. */
public final class ServiceSuite implements Suite {
  private static final int WAITERS = 100_000;
  private static final long WATCH_MILLIS = 3_000;

  @Override
  public String name() {
    return "service";
  }

  @Override
  public String description() {
    return "indexes, feeds, and blocks that wait for a time";
  }

  @Override
  public List<String> workloads() {
    return List.of(
        "indexed", "oneCustomer", "feedPut", "feedTransfer", "feedGone", "build", "alarms");
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var indexes = new Comparison("Writes a microsecond, with two indexes", Better.HIGHER);
    var reruns = new Comparison("Blocks in 1,000 that ran again", Better.LOWER);
    var feeds = new Comparison("Writes a microsecond, with one subscriber", Better.HIGHER);
    for (String workload : harness.settings().workloadsOf(this)) {
      switch (workload) {
        case "indexed", "oneCustomer" -> indexes(harness, workload, indexes, reruns);
        case "build" -> build(report);
        case "alarms" -> alarms(report);
        default -> feeds(harness, workload, feeds);
      }
    }
    report.compare(indexes);
    report.scores(reruns);
    report.compare(feeds);
  }

  private static void indexes(
      Harness harness, String workload, Comparison rates, Comparison reruns) {
    for (int threads : harness.settings().threadsOr(1, 2)) {
      String row = Comparison.row(workload, threads);
      harness
          .measureRow(
              row,
              harness.settings().contendersOf(Contender.OPALINE, Contender.BY_HAND),
              each -> harness.options(IndexBenchmark.class, workload, each).threads(threads))
          .forEach(
              (contender, measured) -> {
                rates.put(row, contender, measured.score());
                double runs = measured.score("runs").value() / measured.score("calls").value();
                reruns.put(row, contender, Score.of(1_000 * (runs - 1), Double.NaN));
              });
    }
  }

  private static void feeds(Harness harness, String workload, Comparison rates) {
    for (int writers :
        workload.equals("feedGone") ? List.of(1) : harness.settings().threadsOr(1, 2, 64)) {
      String row = Comparison.row(workload, writers);
      harness
          .measureRow(
              row,
              harness.settings().contendersOf(Contender.OPALINE, Contender.UNWATCHED),
              each ->
                  harness
                      .options(FeedBenchmark.class, workload, each)
                      .param("writers", String.valueOf(writers)))
          .forEach((contender, measured) -> rates.put(row, contender, measured.score()));
    }
  }

  private static void build(Report report) {
    Table table = new Table(List.of("Entries", "index", "uniqueIndex", "sortedIndex"));
    List<Consumer<TMap<Long, Long>>> kinds =
        List.of(
            map -> map.index(value -> value % 1_024),
            map -> map.uniqueIndex(value -> value),
            map -> map.sortedIndex(value -> value));
    for (int size : List.of(100_000, 100_000, 1_000_000)) { // the first warms up
      List<String> row = new ArrayList<>(List.of(String.valueOf(size)));
      for (Consumer<TMap<Long, Long>> kind : kinds) {
        TMap<Long, Long> map = new TMap<>();
        new SplittableRandom(1).longs(size).boxed().forEach(key -> map.put(key, key));
        long before = Heap.live();
        long start = System.nanoTime();
        kind.accept(map);
        double millis = (System.nanoTime() - start) / 1e6;
        row.add("%.0f ms, %d B".formatted(millis, (Heap.live() - before) / map.size()));
      }
      table.add(row);
    }
    report.table("Adding a map's first index: the time, and heap bytes an entry", table);
  }

  private static void alarms(Report report) {
    TClock clock = TClock.system();
    Instant later = clock.instant().plus(Duration.ofHours(1));
    List<CompletableFuture<Void>> waiting = new ArrayList<>(WAITERS);
    int threads = Thread.activeCount();
    long heap = Heap.live();
    for (int i = 0; i < WAITERS; i++) {
      Instant due = later.plusMillis(i);
      waiting.add(atomicAsync(Runnable::run, () -> clock.awaitUntil(due)));
    }
    long bytes = (Heap.live() - heap) / WAITERS;
    cpuMillisWhileIdle(); // the compiler is still at work
    long cpu = cpuMillisWhileIdle();
    Table table = new Table(List.of("Heap bytes each", "New threads", "CPU ms in 3 s"));
    table.add(Stream.of(bytes, Thread.activeCount() - threads, cpu).map(String::valueOf).toList());
    if (!waiting.stream().allMatch(future -> future.cancel(false))) {
      throw new IllegalStateException("A block has not waited");
    }
    report.table("100,000 asynchronous blocks that wait for different instants", table);
  }

  private static long cpuMillisWhileIdle() {
    Duration before = ProcessHandle.current().info().totalCpuDuration().orElseThrow();
    TClock.system().awaitUntil(Instant.now().plusMillis(WATCH_MILLIS));
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().minus(before).toMillis();
  }
}
