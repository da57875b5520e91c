package dev.opaline.benchmarks.costs;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;

import dev.opaline.benchmarks.harness.Heap;
import dev.opaline.stm.TBoolean;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.State;

/** What virtual threads cost while they sleep, each on a ref of its own, or merely parked. */
@State(Scope.Thread)
@BenchmarkMode(Mode.AverageTime)
public class SleepersBenchmark {
  static final int THREADS = 10_000;

  private static final long PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(60);
  private static final long SETTLE_MILLIS = 500;
  private static final long WATCH_MILLIS = 1_000;

  @Param({"false", "true"})
  public boolean inRetry;

  private volatile boolean released;

  /** The figures, which JMH reports beside a time that means nothing. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Cost {
    public double heapBytesPerThread;
    public double cpuMillisPerSecond;
  }

  @Benchmark
  public void sleep(Cost cost)
      throws InterruptedException, ReflectiveOperationException, TimeoutException {
    List<TBoolean> gates = Stream.generate(() -> new TBoolean(false)).limit(THREADS).toList();
    List<Thread> threads = new ArrayList<>(THREADS);
    long deadline = System.nanoTime() + PATIENCE_NANOS;
    long heapBefore = Heap.live();
    released = false;
    for (TBoolean gate : gates) {
      threads.add(startVirtual(inRetry ? () -> atomic(() -> await(gate.get())) : this::park));
    }
    awaitAll(threads, Thread.State.WAITING, deadline);
    cost.heapBytesPerThread = (Heap.live() - heapBefore) / (double) THREADS;

    Thread.sleep(SETTLE_MILLIS);
    long cpuBefore = cpuMillis();
    Thread.sleep(WATCH_MILLIS);
    cost.cpuMillisPerSecond = (cpuMillis() - cpuBefore) * 1e3 / WATCH_MILLIS;

    released = true;
    gates.forEach(gate -> gate.set(true));
    if (!inRetry) {
      threads.forEach(LockSupport::unpark);
    }
    awaitAll(threads, Thread.State.TERMINATED, deadline);
  }

  private void park() {
    while (!released) {
      LockSupport.park();
    }
  }

  /** By reflection, since this is compiled for Java 17. */
  private static Thread startVirtual(Runnable task) throws ReflectiveOperationException {
    return (Thread) Thread.class.getMethod("startVirtualThread", Runnable.class).invoke(null, task);
  }

  private static void awaitAll(List<Thread> threads, Thread.State state, long deadline)
      throws InterruptedException, TimeoutException {
    for (Thread thread : threads) {
      while (thread.getState() != state) {
        if (System.nanoTime() - deadline > 0) {
          throw new TimeoutException(thread + " is " + thread.getState() + ", not " + state);
        }
        Thread.sleep(1);
      }
    }
  }

  private static long cpuMillis() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toMillis();
  }
}
