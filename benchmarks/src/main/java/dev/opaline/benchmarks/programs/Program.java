package dev.opaline.benchmarks.programs;

import java.util.List;
import java.util.SplittableRandom;

/** A program that many threads serve requests of. */
interface Program {
  List<String> NAMES = List.of("travel", "service", "orderBook");

  /** Serves one random request, as one transaction. */
  int serve(SplittableRandom random);

  /** Throws unless the books agree. It comes last, and may use up the state. */
  void check();

  static Program of(String name, Toolkit<?> toolkit) {
    return switch (name) {
      case "travel" -> new Travel<>(toolkit);
      case "service" -> new Service<>(toolkit);
      case "orderBook" -> new OrderBook<>(toolkit);
      default -> throw new IllegalArgumentException("There is no program " + name);
    };
  }

  static void expect(long expected, long actual, String what) {
    if (actual != expected) {
      throw new IllegalStateException(what + " is " + actual + ", not " + expected);
    }
  }
}
