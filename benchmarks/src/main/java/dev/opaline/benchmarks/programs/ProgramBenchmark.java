package dev.opaline.benchmarks.programs;

import dev.opaline.benchmarks.report.Contender;
import java.util.SplittableRandom;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;

/** A program in a JVM that has run other blocks, and whose objects have all become old. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class ProgramBenchmark {
  private static final int OTHER_ROUNDS = 20_000;
  private static final long WARM_UP_NANOS = 1_000_000_000L;

  @Param public Contender contender;

  @Param("travel")
  public String name;

  private Program program;

  /** One thread's requests. */
  @State(Scope.Thread)
  public static class Client {
    private static final int FIRST_REQUESTS = 1_000;

    SplittableRandom random;

    /** The thread's own logs become old too. Its generator stays young, and so lies apart. */
    @Setup
    public void open(ProgramBenchmark benchmark, ThreadParams thread) {
      random = new SplittableRandom(thread.getThreadIndex());
      for (int i = 0; i < FIRST_REQUESTS; i++) {
        benchmark.program.serve(random);
      }
      System.gc();
      random = random.split();
    }
  }

  /** Warms up on one thread: among more threads than cores, the compiler gets too little time. */
  @Setup
  public void open() {
    Toolkit<?> toolkit = Toolkit.of(contender);
    program = Variant.named(name).open(toolkit);
    var random = new SplittableRandom(-1);
    for (int i = 0; i < OTHER_ROUNDS; i++) {
      toolkit.runOtherBlocks();
      program.serve(random);
    }
    for (long start = System.nanoTime(); System.nanoTime() - start < WARM_UP_NANOS; ) {
      program.serve(random);
    }
  }

  @TearDown
  public void check() {
    program.check();
  }

  @Benchmark
  public int serve(Client client) {
    return program.serve(client.random);
  }
}
