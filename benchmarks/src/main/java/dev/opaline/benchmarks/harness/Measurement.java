package dev.opaline.benchmarks.harness;

import dev.opaline.benchmarks.paired.Turns;
import dev.opaline.benchmarks.report.Score;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.results.RunResult;

/**
 * What one contender has done in one row.
 *
 * @param result JMH's; of paired turns, that of the last fork
 * @param turns null unless the contenders took turns
 */
public record Measurement(RunResult result, @Nullable Turns turns) {
  public Score score() {
    return turns == null ? Scores.primary(result) : Score.of(turns);
  }

  /** The score of one method of a JMH group. */
  public Score score(String method) {
    return turns == null ? Scores.secondary(result, method) : Score.of(turns.of(method));
  }
}
