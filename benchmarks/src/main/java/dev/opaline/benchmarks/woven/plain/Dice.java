package dev.opaline.benchmarks.woven.plain;

/** Random numbers without any state, so that a block which runs again makes the same choices. */
final class Dice {
  private Dice() {}

  static int roll(long seed, int turn, int bound) {
    long mixed = (seed * 64 + turn) * 0x9E37_79B9_7F4A_7C15L;
    mixed = (mixed ^ (mixed >>> 32)) * 0xD6E8_FEB8_6659_FD93L;
    return (int) (((mixed >>> 32) * bound) >>> 32);
  }
}
