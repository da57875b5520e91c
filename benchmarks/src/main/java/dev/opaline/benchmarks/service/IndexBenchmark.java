package dev.opaline.benchmarks.service;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.benchmarks.report.Contender;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Blocks that each write one booking, whose expiry rises, under two indexes. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class IndexBenchmark {
  private static final int IDS = 16_384;
  private static final int CUSTOMERS = 1_024;

  @Param public Contender contender;

  private final List<Integer> numbers = IntStream.range(0, IDS).boxed().toList();
  private Bookings bookings;

  /** JMH reports these beside the rate. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Counts {
    public long calls;
    public long runs;

    @Setup(Level.Iteration)
    public void reset() {
      calls = runs = 0;
    }
  }

  private final AtomicLong time = new AtomicLong();

  @Setup
  public void fill() {
    bookings = contender == Contender.OPALINE ? new Bookings.Indexed() : new Bookings.ByHand();
    Counts counts = new Counts();
    for (int i = 0; i < 4 * IDS; i++) {
      indexed(counts);
    }
  }

  /** Three calls in four put, and one removes. */
  @Benchmark
  public void indexed(Counts counts) {
    write(counts, CUSTOMERS);
  }

  /** The same, and all bookings have one customer. */
  @Benchmark
  public void oneCustomer(Counts counts) {
    write(counts, 1);
  }

  private void write(Counts counts, int customers) {
    var random = ThreadLocalRandom.current();
    Integer id = numbers.get(random.nextInt(IDS));
    boolean removes = random.nextInt(4) == 0;
    var booking =
        new Bookings.Booking(
            numbers.get(random.nextInt(customers)), Instant.ofEpochMilli(time.incrementAndGet()));
    counts.calls++;
    atomic(
        () -> {
          counts.runs++;
          if (removes) {
            bookings.remove(id);
          } else {
            bookings.put(id, booking);
          }
        });
  }

  @TearDown
  public void check() {
    bookings.check(numbers.subList(0, CUSTOMERS));
  }
}
