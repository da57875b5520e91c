package dev.opaline.benchmarks.accounts;

import java.util.Arrays;
import java.util.SplittableRandom;

/**
 * One thread's random choices of accounts, drawn beforehand so that they cost next to nothing and
 * are the same for every contender.
 */
final class Teller {
  private static final int CHOICES = 2_048;

  private final int[][] choices = new int[CHOICES][];
  private long operations;

  /** Each choice is {@code size} different accounts. */
  Teller(int seed, int size) {
    var random = new SplittableRandom(seed);
    Arrays.setAll(choices, i -> random.ints(0, Accounts.COUNT).distinct().limit(size).toArray());
  }

  int[] next() {
    return choices[(int) operations++ & (CHOICES - 1)];
  }

  long operations() {
    return operations;
  }
}
