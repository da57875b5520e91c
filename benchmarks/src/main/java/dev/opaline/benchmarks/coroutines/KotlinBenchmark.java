package dev.opaline.benchmarks.coroutines;

import dev.opaline.benchmarks.report.Contender;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Batches of suspending calls, so that starting a coroutine counts for little. */
@OperationsPerInvocation(KotlinBenchmark.BATCH)
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method
public class KotlinBenchmark {
  static final int BATCH = 4_096;

  @Param public Contender contender = Contender.OPALINE;

  private Workloads workloads;

  @Setup
  public void open() {
    workloads =
        contender == Contender.OPALINE ? new Workloads.InOpaline() : new Workloads.InArrow();
  }

  @TearDown
  public void check() {
    workloads.checkBooks();
  }

  @Benchmark
  public void transfers() {
    workloads.transfers(BATCH);
  }

  @Benchmark
  public void handOffs() {
    workloads.handOffs(BATCH);
  }

  @Benchmark
  public void stream() {
    workloads.stream(BATCH);
  }
}
