package dev.opaline.benchmarks.programs;

import java.util.SplittableRandom;

/** A program that many threads serve requests of. */
interface Program {

  /** Serves one random request, as one transaction. */
  int serve(SplittableRandom random);

  /** Throws unless the books agree. It comes last, and may use up the state. */
  void check();

  static void expect(long expected, long actual, String what) {
    if (actual != expected) {
      throw new IllegalStateException(what + " is " + actual + ", not " + expected);
    }
  }
}
