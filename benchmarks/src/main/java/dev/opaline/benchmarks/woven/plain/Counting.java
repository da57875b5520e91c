package dev.opaline.benchmarks.woven.plain;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import java.util.Arrays;
import java.util.stream.IntStream;

/** Each block raises eight random elements of one shared array. */
public class Counting implements Program {
  private static final int BINS = 65_536;
  private static final int BLOCKS = 65_536;
  private static final int EACH = 8;

  private final int[] counts = new int[BINS];
  private long blocks;

  @Override
  public void run(Machine machine) {
    long first = blocks;
    machine.inParallel(
        BLOCKS,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            long seed = first + i;
            machine.atomic(() -> count(seed));
          }
        });
    blocks += BLOCKS;
  }

  private void count(long seed) {
    for (int k = 0; k < EACH; k++) {
      raise(Dice.roll(seed, k, BINS));
    }
  }

  void raise(int bin) {
    counts[bin]++;
  }

  IntStream counts() {
    return Arrays.stream(counts);
  }

  /** The same with a lock for every 256 elements, which shows what locking in ranges would give. */
  public static final class InRows extends Counting {
    private static final int ROW = 256;

    private final int[][] rows = new int[BINS / ROW][ROW];

    @Override
    void raise(int bin) {
      rows[bin / ROW][bin % ROW]++;
    }

    @Override
    IntStream counts() {
      return Arrays.stream(rows).flatMapToInt(Arrays::stream);
    }
  }

  @Override
  public long check() {
    if (counts().asLongStream().sum() != EACH * blocks) {
      throw new IllegalStateException("Some counts were lost");
    }
    return Arrays.hashCode(counts().toArray());
  }
}
