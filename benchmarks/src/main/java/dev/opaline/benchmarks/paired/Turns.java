package dev.opaline.benchmarks.paired;

import static java.util.Objects.requireNonNull;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.DoubleStream;
import java.util.stream.IntStream;
import org.openjdk.jmh.util.ListStatistics;
import org.openjdk.jmh.util.Statistics;

/** The figures of one contender's turns, fork by fork. */
public final class Turns {
  /**
   * The figure that every turn has: operations a microsecond, or something else that is good high.
   */
  public static final String RATE = "rate";

  /** What JMH has measured in the turn, in the benchmark's own unit. */
  public static final String SCORE = "score";

  private final List<List<Map<String, Double>>> forks = new ArrayList<>();

  /** A ratio, and its 95% confidence interval, which is NaN after one fork. */
  public record Ratio(double value, double low, double high) {
    @Override
    public String toString() {
      String figure = "%.2f×".formatted(value);
      return Double.isNaN(low) ? figure : figure + " (%.2f to %.2f)".formatted(low, high);
    }
  }

  void beginFork() {
    forks.add(new ArrayList<>());
  }

  void add(Map<String, Double> figures) {
    forks.get(forks.size() - 1).add(figures);
  }

  private DoubleStream all(String figure) {
    return forks.stream()
        .flatMap(List::stream)
        .mapToDouble(turn -> turn.getOrDefault(figure, Double.NaN));
  }

  public double median(String figure) {
    return median(all(figure));
  }

  /** A figure's mean in each fork. */
  public Statistics meansOfForks(String figure) {
    var means = new ListStatistics();
    for (List<Map<String, Double>> fork : forks) {
      means.addValue(
          fork.stream()
              .mapToDouble(turn -> requireNonNull(turn.get(figure)))
              .average()
              .orElseThrow());
    }
    return means;
  }

  /** The same turns, with the rate of one method of a JMH group as their rate and score. */
  public Turns of(String method) {
    Turns part = new Turns();
    for (List<Map<String, Double>> fork : forks) {
      part.beginFork();
      for (Map<String, Double> turn : fork) {
        Double rate = requireNonNull(turn.get(method));
        part.add(Map.of(RATE, rate, SCORE, rate));
      }
    }
    return part;
  }

  /** The sum of one figure over that of another, such as time for each operation. */
  public double per(String figure, String unit) {
    return all(figure).sum() / all(unit).sum();
  }

  private static double median(DoubleStream values) {
    double[] sorted = values.sorted().toArray();
    return (sorted[sorted.length / 2] + sorted[(sorted.length - 1) / 2]) / 2;
  }

  /**
   * This rate over the other's: in each fork the median of the rounds, and their geometric mean.
   */
  public Ratio over(Turns other) {
    var logs = new ListStatistics();
    for (int fork = 0; fork < forks.size(); fork++) {
      List<Map<String, Double>> ours = forks.get(fork);
      List<Map<String, Double>> theirs = other.forks.get(fork);
      DoubleStream ratios =
          IntStream.range(0, ours.size())
              .mapToDouble(round -> rate(ours.get(round)) / rate(theirs.get(round)));
      logs.addValue(Math.log(median(ratios)));
    }
    double mean = logs.getMean();
    double error = logs.getMeanErrorAt(0.95);
    return new Ratio(Math.exp(mean), Math.exp(mean - error), Math.exp(mean + error));
  }

  private static double rate(Map<String, Double> turn) {
    return requireNonNull(turn.get(RATE));
  }
}
