package dev.opaline.benchmarks.coordination;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.Workers;
import dev.opaline.stm.TInt;
import dev.opaline.stm.TLongArray;
import dev.opaline.stm.sync.ProtectedObject;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** A producer and a consumer on a buffer of five, as a protected object or under a fair lock. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class EntryBenchmark {
  private static final int ITEMS = 10_000;
  private static final int CAPACITY = 5;

  @Param public Contender contender;

  private Buffer buffer;

  private interface Buffer {
    void put(long item) throws InterruptedException;

    long take() throws InterruptedException;
  }

  private static final class Protected implements Buffer {
    private final TLongArray items = new TLongArray(CAPACITY);
    private final TInt first = new TInt();
    private final TInt count = new TInt();
    private final ProtectedObject object = new ProtectedObject();
    private final ProtectedObject.Entry put = object.entry(() -> count.get() < CAPACITY);
    private final ProtectedObject.Entry take = object.entry(() -> count.get() > 0);

    @Override
    public void put(long item) {
      put.call(
          () -> {
            items.set((first.get() + count.get()) % CAPACITY, item);
            count.add(1);
          });
    }

    @Override
    public long take() {
      return take.call(
          () -> {
            count.add(-1);
            return items.get(first.getAndSet((first.getForUpdate() + 1) % CAPACITY));
          });
    }
  }

  /** The JDK's queue is a fair lock with two conditions. */
  private static final class Locked implements Buffer {
    private final BlockingQueue<Long> queue = new ArrayBlockingQueue<>(CAPACITY, true);

    @Override
    public void put(long item) throws InterruptedException {
      queue.put(item);
    }

    @Override
    public long take() throws InterruptedException {
      return queue.take();
    }
  }

  @Setup
  public void open() {
    buffer = contender == Contender.LOCK ? new Locked() : new Protected();
  }

  @Benchmark
  @OperationsPerInvocation(ITEMS)
  public void entry() throws InterruptedException {
    Workers.runAll(
        List.of(
            () -> {
              for (int i = 0; i < ITEMS; i++) {
                buffer.put(i);
              }
            },
            () -> {
              for (int i = 0; i < ITEMS; i++) {
                if (buffer.take() != i) {
                  throw new IllegalStateException("Item " + i + " is out of order");
                }
              }
            }));
  }
}
