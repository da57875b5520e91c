package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import java.util.Arrays;
import java.util.SplittableRandom;

/** Finds each point's nearest centre outside any block, and adds the point to it in a small one. */
public final class KMeans implements Program {
  private static final int POINTS = 8_192;
  private static final int DIMENSIONS = 32;
  private static final int CLUSTERS = 40;

  private final double[][] points = new double[POINTS][];
  private final double[][] centres = new double[CLUSTERS][];
  private final double[][] sums = new double[CLUSTERS][DIMENSIONS];
  private final int[] sizes = new int[CLUSTERS];

  /** Whole numbers, so that their sums are exact in any order. */
  public KMeans() {
    var random = new SplittableRandom(1);
    Arrays.setAll(points, i -> random.ints(DIMENSIONS, 0, 1_000).asDoubleStream().toArray());
    Arrays.setAll(centres, i -> points[i].clone());
  }

  @Override
  public void run(Machine machine) {
    Arrays.fill(sizes, 0);
    for (double[] sum : sums) {
      Arrays.fill(sum, 0);
    }
    machine.inParallel(
        POINTS,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            double[] point = points[i];
            int cluster = nearest(point);
            machine.atomic(() -> add(point, cluster));
          }
        });
    for (int c = 0; c < CLUSTERS; c++) {
      for (int d = 0; d < DIMENSIONS && sizes[c] > 0; d++) {
        centres[c][d] = sums[c][d] / sizes[c];
      }
    }
  }

  private int nearest(double[] point) {
    int nearest = 0;
    double least = Double.MAX_VALUE;
    for (int c = 0; c < CLUSTERS; c++) {
      double distance = distance(point, centres[c]);
      if (distance < least) {
        least = distance;
        nearest = c;
      }
    }
    return nearest;
  }

  private static double distance(double[] one, double[] other) {
    double sum = 0;
    for (int d = 0; d < one.length; d++) {
      double gap = one[d] - other[d];
      sum += gap * gap;
    }
    return sum;
  }

  private void add(double[] point, int cluster) {
    double[] sum = sums[cluster];
    for (int d = 0; d < point.length; d++) {
      sum[d] += point[d];
    }
    sizes[cluster]++;
  }

  @Override
  public long check() {
    if (Arrays.stream(sizes).sum() != POINTS || total(sums) != total(points)) {
      throw new IllegalStateException("The clusters do not add up to the points");
    }
    return Arrays.deepHashCode(centres);
  }

  private static long total(double[][] rows) {
    return (long) Arrays.stream(rows).flatMapToDouble(Arrays::stream).sum();
  }
}
