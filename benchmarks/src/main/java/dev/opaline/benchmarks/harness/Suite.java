package dev.opaline.benchmarks.harness;

import dev.opaline.benchmarks.report.Report;
import java.util.List;

/** Measurements that are run and reported together. */
public interface Suite {
  /** The word that chooses this suite on the command line. */
  String name();

  String description();

  /** The words that {@code --workload} may choose. */
  List<String> workloads();

  /** Whether its measurements can be cut into short turns. */
  default boolean runsInTurns() {
    return false;
  }

  /** Measures what the harness's settings ask for, and adds it to the report. */
  void run(Harness harness, Report report);
}
