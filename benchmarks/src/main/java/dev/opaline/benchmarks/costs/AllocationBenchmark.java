package dev.opaline.benchmarks.costs;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.Block;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TLongArray;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** Blocks that are built once and box nothing, so whatever is allocated is the engine's. */
@State(Scope.Thread)
public class AllocationBenchmark {
  private final TLong from = new TLong();
  private final TLong to = new TLong();
  private final TLongArray array = new TLongArray(100);
  private long sum;

  private final Block<RuntimeException> transfer =
      () -> {
        from.add(-1);
        to.add(1);
      };

  private final Block<RuntimeException> read = () -> sum = from.get() + to.get();

  private final Block<RuntimeException> update100 =
      () -> {
        for (int i = 0; i < array.length(); i++) {
          array.set(i, array.get(i) + 1);
        }
      };

  @Benchmark
  public void transfer() {
    atomic(transfer);
  }

  @Benchmark
  public void update100() {
    atomic(update100);
  }

  @Benchmark
  public long read() {
    atomic(read);
    return sum;
  }

  @Benchmark
  public long readInSnapshot() {
    snapshot(read);
    return sum;
  }
}
