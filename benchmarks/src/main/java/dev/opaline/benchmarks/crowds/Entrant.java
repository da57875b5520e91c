package dev.opaline.benchmarks.crowds;

import dev.opaline.benchmarks.paired.Load;
import dev.opaline.benchmarks.report.Contender;
import java.util.List;

/**
 * One measured JVM of the suite.
 *
 * @param defers whether a workload with effects makes them deferred changes, and not hooks
 */
public record Entrant(
    String workload, Contender contender, int threads, boolean virtual, boolean defers) {
  static final int WARM_TURNS = 20;
  private static final long TURN_NANOS = 100_000_000;

  public static void main(String[] args) throws InterruptedException {
    new Entrant(
            args[0],
            Contender.valueOf(args[1]),
            Integer.parseInt(args[2]),
            Boolean.parseBoolean(args[3]),
            Boolean.parseBoolean(args[4]))
        .load()
        .serve(TURN_NANOS, WARM_TURNS);
  }

  List<String> arguments() {
    return List.of(workload, contender.name(), "" + threads, "" + virtual, "" + defers);
  }

  Load load() {
    ThreadKind kind = virtual ? ThreadKind.VIRTUAL : ThreadKind.PLATFORM;
    return switch (workload) {
      case Scrambles.TRANSFERS -> Scrambles.transfers(contender, threads, kind);
      case Scrambles.PERMITS -> Scrambles.permits(contender, threads, kind);
      case Scrambles.DEFER_ON_REF -> Scrambles.effects(false, defers, threads, kind);
      case Scrambles.DEFER_ON_SET -> Scrambles.effects(true, defers, threads, kind);
      default ->
          Gathering.NAMES.contains(workload)
              ? new Gathering(workload, contender, threads, kind)
              : new Relay(workload, contender, threads, kind);
    };
  }
}
