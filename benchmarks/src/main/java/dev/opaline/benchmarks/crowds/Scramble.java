package dev.opaline.benchmarks.crowds;

import dev.opaline.benchmarks.paired.Load;
import dev.opaline.benchmarks.report.Contender;
import java.util.Arrays;
import java.util.concurrent.Phaser;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongConsumer;

/** A crowd of threads that each repeat one operation as fast as they can. */
final class Scramble implements Load {
  /** One operation of so many is timed. */
  private static final int BATCH = 32;

  /** Nothing preempts a virtual thread, so it yields after this many batches. */
  private static final int BATCHES_A_YIELD = 32;

  /** What the threads do, given a random number. */
  interface Operation {
    void run(int random) throws InterruptedException;
  }

  private final Contender contender;
  private final LongConsumer check;
  private final Phaser gate;
  private final LongAdder done = new LongAdder();
  private final long[] latencies = new long[1 << 20];
  private final AtomicInteger timed = new AtomicInteger();
  private volatile long deadline;

  /** The check is given the number of operations. */
  Scramble(
      Contender contender, int threads, ThreadKind kind, Operation operation, LongConsumer check) {
    this.contender = contender;
    this.check = check;
    gate = new Phaser(threads + 1);
    for (int i = 0; i < threads; i++) {
      kind.start(
          () -> {
            while (true) {
              gate.arriveAndAwaitAdvance();
              takePart(operation, kind);
              gate.arriveAndAwaitAdvance();
            }
          });
    }
  }

  @SuppressWarnings("ThreadPriorityCheck") // see above
  private void takePart(Operation operation, ThreadKind kind) throws InterruptedException {
    long[] own = new long[BATCHES_A_YIELD];
    int batches = 0;
    for (long now = System.nanoTime(); now - deadline < 0; ) {
      for (int i = 1; i < BATCH; i++) {
        operation.run(ThreadLocalRandom.current().nextInt(Integer.MAX_VALUE));
      }
      long start = System.nanoTime();
      operation.run(ThreadLocalRandom.current().nextInt(Integer.MAX_VALUE));
      now = System.nanoTime();
      own[batches++] = now - start;
      if (batches == own.length) {
        record(own, batches);
        batches = 0;
        if (kind == ThreadKind.VIRTUAL) {
          Thread.yield();
        }
      }
    }
    record(own, batches);
  }

  private void record(long[] own, int batches) {
    done.add((long) batches * BATCH);
    int at = timed.getAndAdd(batches);
    if (at + batches <= latencies.length) {
      System.arraycopy(own, 0, latencies, at, batches);
    }
  }

  @Override
  public long work(long nanos) {
    long before = done.sum();
    timed.set(0);
    deadline = System.nanoTime() + nanos;
    gate.arriveAndAwaitAdvance();
    gate.arriveAndAwaitAdvance();
    return done.sum() - before;
  }

  @Override
  public double runs() {
    return Runs.of(contender);
  }

  @Override
  public double tailMicros() {
    int count = Math.min(timed.get(), latencies.length);
    Arrays.sort(latencies, 0, count);
    return count == 0 ? Double.NaN : (double) latencies[(int) (count * 0.999)] / 1e3;
  }

  @Override
  public void check() {
    check.accept(done.sum());
  }
}
