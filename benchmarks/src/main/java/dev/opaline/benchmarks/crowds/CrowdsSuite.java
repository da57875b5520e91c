package dev.opaline.benchmarks.crowds;

import static dev.opaline.benchmarks.report.Contender.JDK;
import static dev.opaline.benchmarks.report.Contender.LOCK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;
import static dev.opaline.benchmarks.report.Contender.STAMPED;

import dev.opaline.benchmarks.harness.Harness;
import dev.opaline.benchmarks.harness.Settings;
import dev.opaline.benchmarks.harness.Suite;
import dev.opaline.benchmarks.paired.Load;
import dev.opaline.benchmarks.paired.Turns;
import dev.opaline.benchmarks.report.Comparison;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.benchmarks.report.Report;
import dev.opaline.benchmarks.report.Score;
import dev.opaline.benchmarks.report.Table;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Many threads on few objects, beside the JDK's classes and ScalaSTM, all in paired turns. */
public final class CrowdsSuite implements Suite {
  private static final List<String> SCRAMBLES =
      List.of(
          Scrambles.PERMITS, Scrambles.DEFER_ON_REF, Scrambles.DEFER_ON_SET, Scrambles.TRANSFERS);

  @Override
  public String name() {
    return "crowds";
  }

  @Override
  public String description() {
    return "idle takers, hot objects and shared captures, with up to thousands of threads";
  }

  @Override
  public List<String> workloads() {
    return Stream.of(Relay.NAMES, SCRAMBLES, Gathering.NAMES).flatMap(List::stream).toList();
  }

  @Override
  public boolean runsInTurns() {
    return true;
  }

  @Override
  public void run(Harness harness, Report report) {
    var table =
        new Table(
            List.of(
                "Workload",
                "Contender",
                "Operations a µs",
                "CPU µs each",
                "Runs each",
                "p99.9 µs",
                "Opaline's speed over it"));
    for (String workload : harness.settings().workloadsOf(this)) {
      for (ThreadKind kind : ThreadKind.values()) {
        for (int threads : crowds(harness.settings(), workload, kind)) {
          measure(
              harness,
              table,
              new Entrant(workload, OPALINE, threads, kind == ThreadKind.VIRTUAL, true));
        }
      }
    }
    report.table("CPU time is that of the whole JVM. Ratios have 95% confidence intervals", table);
    if (!ThreadKind.VIRTUAL.isAvailable()) {
      report.note("Virtual threads need Java 21.");
    }
  }

  private static List<Integer> crowds(Settings settings, String workload, ThreadKind kind) {
    if (!kind.isAvailable()) {
      return List.of();
    } else if (!Gathering.NAMES.contains(workload)) {
      return settings.threadsOr(8, 64, 1_000);
    }
    return kind == ThreadKind.VIRTUAL
        ? settings.threadsOr(2_000, 20_000)
        : settings.threadsOr(1_000);
  }

  private static void measure(Harness harness, Table table, Entrant ours) {
    Map<String, Entrant> entrants = new LinkedHashMap<>(Map.of(OPALINE.label(), ours));
    entrants.putAll(rivals(harness.settings(), ours));
    String row =
        Comparison.row(ours.workload(), ours.threads()) + (ours.virtual() ? ", virtual" : "");
    List<Turns> all =
        harness.measureInTurns(
            row,
            Entrant.class,
            Entrant.WARM_TURNS,
            entrants.values().stream().map(Entrant::arguments).toList());
    List<String> labels = new ArrayList<>(entrants.keySet());
    for (int i = 0; i < all.size(); i++) {
      Turns turns = all.get(i);
      table.add(
          List.of(
              i == 0 ? row : "",
              labels.get(i),
              show(turns.median(Turns.RATE)),
              show(turns.per(Load.CPU_MICROS, Load.OPERATIONS)),
              show(turns.per(Load.RUNS, Load.OPERATIONS)),
              show(turns.median(Load.TAIL_MICROS)),
              i == 0 ? "" : all.get(0).over(turns).toString()));
    }
  }

  private static Map<String, Entrant> rivals(Settings settings, Entrant ours) {
    String workload = ours.workload();
    Map<String, Entrant> rivals = new LinkedHashMap<>();
    List<Contender> others;
    if (workload.equals(Scrambles.DEFER_ON_REF) || workload.equals(Scrambles.DEFER_ON_SET)) {
      rivals.put(
          "With afterCommit",
          new Entrant(workload, OPALINE, ours.threads(), ours.virtual(), false));
      others = List.of();
    } else if (workload.equals(Scrambles.TRANSFERS)) {
      rivals.put("On one thread", new Entrant(workload, OPALINE, 1, ours.virtual(), false));
      others = settings.contendersOf(LOCK, SCALASTM);
    } else if (Gathering.NAMES.contains(workload)) {
      others = settings.contendersOf(STAMPED);
    } else {
      others =
          workload.equals("queue")
              ? settings.contendersOf(JDK, SCALASTM)
              : settings.contendersOf(JDK);
    }
    others.forEach(
        other ->
            rivals.put(
                other.label(),
                new Entrant(workload, other, ours.threads(), ours.virtual(), false)));
    return rivals;
  }

  private static String show(double figure) {
    return Double.isNaN(figure) ? "-" : Score.format(figure);
  }
}
