package dev.opaline.benchmarks.coordination;

import dev.opaline.stm.TLongArray;
import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * Red-black successive over-relaxation on a square grid, a job for each band of rows and colour. A
 * task captures the colour that it writes in its own band, and the other colour in the bands that
 * it reads. Plain Java needs no lock here, only the wait between colours.
 */
final class Relaxation {
  private static final int SIZE = 1_000;
  private static final int BANDS = 4;
  private static final int SWEEPS = 20;
  private static final double OMEGA = 1.25;

  private final Crew crew;
  private final double[][] grid = new double[SIZE][SIZE];

  /** How often each colour of each band has been relaxed. */
  private final TLongArray passes = new TLongArray(2 * BANDS);

  Relaxation(Crew crew) {
    this.crew = crew;
    SplittableRandom random = new SplittableRandom(1);
    Arrays.stream(grid).forEach(row -> Arrays.setAll(row, i -> random.nextDouble()));
  }

  /** Returns the value in the middle. */
  double relax() {
    for (int pass = 0; pass < 2 * SWEEPS; pass++) {
      int colour = pass % 2;
      crew.run(BANDS, band -> relax(band, colour));
    }
    return grid[SIZE / 2][SIZE / 2];
  }

  private boolean relax(int band, int colour) {
    if (crew.transactional) {
      passes.add(2 * band + colour, 1);
      for (int read = Math.max(0, band - 1); read <= Math.min(BANDS - 1, band + 1); read++) {
        passes.get(2 * read + 1 - colour);
      }
    }
    for (int y = Math.max(1, band * SIZE / BANDS);
        y < Math.min(SIZE - 1, (band + 1) * SIZE / BANDS);
        y++) {
      relax(grid[y - 1], grid[y], grid[y + 1], 1 + (y + colour) % 2);
    }
    return true;
  }

  private static void relax(double[] above, double[] row, double[] below, int first) {
    for (int x = first; x < SIZE - 1; x += 2) {
      row[x] += OMEGA * ((above[x] + below[x] + row[x - 1] + row[x + 1]) / 4 - row[x]);
    }
  }
}
