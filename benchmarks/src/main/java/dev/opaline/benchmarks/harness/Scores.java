package dev.opaline.benchmarks.harness;

import dev.opaline.benchmarks.report.Score;
import java.util.DoubleSummaryStatistics;
import org.openjdk.jmh.results.IterationResult;
import org.openjdk.jmh.results.Result;
import org.openjdk.jmh.results.RunResult;
import org.openjdk.jmh.util.ListStatistics;
import org.openjdk.jmh.util.Statistics;

/** Reads scores from JMH's results. */
public final class Scores {
  private static final double CONFIDENCE = 0.95;

  private Scores() {}

  public static Score primary(RunResult result) {
    return of(result.getPrimaryResult().getStatistics());
  }

  /** Returns the score of a method in a group, of a counter, or of a profiler's measure. */
  public static Score secondary(RunResult result, String label) {
    Result<?> secondary = result.getSecondaryResults().get(label);
    if (secondary == null) {
      throw new IllegalArgumentException(
          "No result " + label + " among " + result.getSecondaryResults().keySet());
    }
    return of(secondary.getStatistics());
  }

  /** Returns the slowest thread's rate over the mean rate, averaged over the iterations. */
  public static Score fairness(RunResult result) {
    var shares = new ListStatistics();
    for (var fork : result.getBenchmarkResults()) {
      for (IterationResult iteration : fork.getIterationResults()) {
        DoubleSummaryStatistics rates =
            iteration.getRawPrimaryResults().stream()
                .mapToDouble(thread -> thread.getScore())
                .summaryStatistics();
        shares.addValue(rates.getMin() / rates.getAverage());
      }
    }
    return of(shares);
  }

  static String summary(RunResult result) {
    return primary(result) + " " + result.getPrimaryResult().getScoreUnit();
  }

  private static Score of(Statistics iterations) {
    return Score.of(iterations.getMean(), iterations.getMeanErrorAt(CONFIDENCE));
  }
}
