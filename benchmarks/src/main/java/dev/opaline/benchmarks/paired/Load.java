package dev.opaline.benchmarks.paired;

import com.sun.management.OperatingSystemMXBean;
import java.lang.management.ManagementFactory;
import java.util.HashMap;
import java.util.Map;

/** Work that JMH's threads cannot do, measured in turns. */
public interface Load {
  // The figures of a turn, beside its rate.
  String OPERATIONS = "operations";
  String RUNS = "runs";
  String CPU_MICROS = "cpu";
  String TAIL_MICROS = "tail";

  /** Works for about so long, and returns how many operations that was. Then it is idle. */
  long work(long nanos) throws InterruptedException;

  /** How often blocks have been run so far; NaN if it has none. */
  double runs();

  /** The 99.9th percentile of the last turn's latencies; NaN if it has not measured them. */
  default double tailMicros() {
    return Double.NaN;
  }

  /** Throws if the work has left a wrong state. */
  default void check() {}

  /** Takes the turns that a {@link Pairing} gives this JVM, and then ends it. */
  @SuppressWarnings("SystemExitOutsideMain") // its threads would keep the JVM alive
  default void serve(long turnNanos, int warmTurns) throws InterruptedException {
    var system = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
    for (int turn = 0; Pairing.awaitTurn(); turn++) {
      if (turn == warmTurns / 2) {
        System.gc(); // long-lived data is old in a real program
      }
      double runs = runs();
      long cpu = system.getProcessCpuTime();
      long start = System.nanoTime();
      double operations = (double) work(turnNanos);
      Map<String, Double> figures = new HashMap<>();
      figures.put(Turns.RATE, operations * 1e3 / (double) (System.nanoTime() - start));
      figures.put(CPU_MICROS, (double) (system.getProcessCpuTime() - cpu) / 1e3);
      figures.put(OPERATIONS, operations);
      figures.put(RUNS, runs() - runs);
      figures.put(TAIL_MICROS, tailMicros());
      Pairing.answer(figures);
    }
    check();
    System.exit(0);
  }
}
