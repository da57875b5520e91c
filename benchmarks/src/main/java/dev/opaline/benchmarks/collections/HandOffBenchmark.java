package dev.opaline.benchmarks.collections;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.Workers;
import java.util.List;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** One producer and one consumer on a bounded queue. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class HandOffBenchmark {
  private static final int ITEMS = 100_000;

  @Param public Contender contender;

  private final Integer[] items = IntStream.range(0, ITEMS).boxed().toArray(Integer[]::new);
  private Pipe pipe;

  @Setup
  public void open() {
    pipe = Pipe.of(contender);
  }

  /** A whole batch, so that neither side is left waiting when JMH stops the other. */
  @Benchmark
  @OperationsPerInvocation(ITEMS)
  public void handOff() throws InterruptedException {
    Workers.runAll(List.of(this::produce, this::consume));
  }

  private void produce() throws InterruptedException {
    for (Integer item : items) {
      pipe.put(item);
    }
  }

  private void consume() throws InterruptedException {
    for (Integer item : items) {
      if (!item.equals(pipe.take())) {
        throw new IllegalStateException("Item " + item + " is out of order");
      }
    }
  }
}
