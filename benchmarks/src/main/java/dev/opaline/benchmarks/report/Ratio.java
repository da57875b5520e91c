package dev.opaline.benchmarks.report;

import dev.opaline.benchmarks.paired.Turns;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How many times as fast Opaline is as a rival. If the rival was cut off the true ratio is {@code
 * higher}, if Opaline was it is {@code lower}, and if both were nothing is known.
 *
 * @param paired the same with its interval, if it was measured in paired turns
 */
record Ratio(double value, boolean higher, boolean lower, Turns.@Nullable Ratio paired) {
  static Ratio geometricMean(List<Ratio> ratios) {
    return new Ratio(
        Math.exp(ratios.stream().mapToDouble(each -> Math.log(each.value)).average().orElseThrow()),
        ratios.stream().anyMatch(Ratio::higher),
        ratios.stream().anyMatch(Ratio::lower),
        null);
  }

  @Override
  public String toString() {
    if (paired != null) {
      return paired.toString();
    }
    if (higher && lower) {
      return "unknown";
    }
    return (higher ? "over " : "") + (lower ? "under " : "") + Score.format(value) + "×";
  }
}
