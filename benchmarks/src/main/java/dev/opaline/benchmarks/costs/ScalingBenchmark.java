package dev.opaline.benchmarks.costs;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.stm.TLong;
import java.util.Arrays;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** One transaction over very many refs. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
public class ScalingBenchmark {
  @Param("100000")
  public int size;

  private TLong[] refs = {};
  private long additions;

  @Setup
  public void create() {
    refs = Stream.generate(TLong::new).limit(size).toArray(TLong[]::new);
    System.gc(); // so that refs of either size start in the old generation
  }

  @TearDown
  public void check() {
    if (Arrays.stream(refs).anyMatch(ref -> ref.get() != additions)) {
      throw new IllegalStateException("A ref does not hold " + additions);
    }
  }

  @Benchmark
  public void add() {
    atomic(
        () -> {
          for (TLong ref : refs) {
            ref.add(1);
          }
        });
    additions++;
  }

  @Benchmark
  public long read() {
    return atomic(
        () -> {
          long sum = 0;
          for (TLong ref : refs) {
            sum += ref.get();
          }
          return sum;
        });
  }
}
