package dev.opaline.benchmarks.accounts;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.BenchmarkParams;
import org.openjdk.jmh.infra.ThreadParams;

/** Short transactions on accounts that all threads share. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class CoreBenchmark {
  static final String LATENCY = "latency";

  /** How many accounts all threads fight over when latency is measured. */
  static final int HOT = 8;

  @Param public Form form;

  private final Queue<Teller> tellers = new ConcurrentLinkedQueue<>();
  private Workload workload;
  private Accounts accounts;

  /** What one thread works from. */
  @State(Scope.Thread)
  public static class Desk {
    Teller teller;

    @Setup
    public void open(CoreBenchmark bank, ThreadParams thread) {
      teller = bank.hire(thread.getThreadIndex());
    }
  }

  @Setup
  public void setUp(BenchmarkParams params) {
    String method = params.getBenchmark();
    String label = method.substring(method.lastIndexOf('.') + 1);
    open(label.equals(LATENCY) ? Workload.CHECKED : Workload.named(label));
  }

  void open(Workload workload) {
    this.workload = workload;
    accounts = form.open();
  }

  Teller hire(int seed) {
    Teller teller = workload.newTeller(seed);
    tellers.add(teller);
    return teller;
  }

  @TearDown
  public void check() {
    workload.check(accounts.audit(), tellers.stream().mapToLong(Teller::operations).sum());
  }

  @Benchmark
  public void counter(Desk desk) {
    desk.teller.next(); // counts the operation; every thread adds to the same account
    accounts.increment(0);
  }

  @Benchmark
  public void transfer(Desk desk) {
    int[] pair = desk.teller.next();
    accounts.transfer(pair[0], pair[1]);
  }

  @Benchmark
  public void checked(Desk desk) {
    int[] pair = desk.teller.next();
    accounts.transferIfCovered(pair[0], pair[1]);
  }

  @Benchmark
  public long read10(Desk desk) {
    return accounts.sumInOrdinaryBlock(desk.teller.next());
  }

  @Benchmark
  public long readOnly10(Desk desk) {
    return accounts.sum(desk.teller.next());
  }

  @Benchmark
  public void write100(Desk desk) {
    accounts.incrementEach(desk.teller.next());
  }

  @Benchmark
  @BenchmarkMode(Mode.SampleTime)
  public void latency(Desk desk) {
    int[] pair = desk.teller.next();
    int from = pair[0] % HOT;
    accounts.transferIfCovered(from, (from + 1 + pair[1] % (HOT - 1)) % HOT);
  }
}
