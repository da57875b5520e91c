package dev.opaline.benchmarks.elision;

import dev.opaline.benchmarks.report.Contender;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Short sections under one lock. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class ElisionBenchmark {
  private static final int WRITE_EVERY = 10;

  @Param public Contender contender;

  private Guard guard;
  private Guard.Tally common;

  /** One thread's record. */
  @State(Scope.Thread)
  public static class Own {
    Guard.Tally tally;
    int untilWrite = WRITE_EVERY;

    @Setup
    public void open(ElisionBenchmark benchmark) {
      tally = benchmark.guard.newTally();
    }
  }

  @Setup
  public void open() {
    guard = Guard.of(contender);
    common = guard.newTally();
  }

  /** Each thread on its own record; one section in ten writes. */
  @Benchmark
  public long separate(Own own) {
    if (--own.untilWrite > 0) {
      return own.tally.sum();
    }
    own.untilWrite = WRITE_EVERY;
    own.tally.raise();
    return 0;
  }

  /** Every section reads and writes the same number. */
  @Benchmark
  public void conflicting() {
    common.raise();
  }
}
