package dev.opaline.benchmarks.accounts;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.irrevocable;

import dev.opaline.stm.TLong;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import org.openjdk.jmh.annotations.AuxCounters;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Transfers while an irrevocable block sleeps on another ref, and other threads wait for it. */
@State(Scope.Benchmark)
public class IrrevocableBenchmark {
  private static final int WAITERS = 4;

  @Param({"false", "true"})
  public boolean asleep;

  private final Accounts accounts = new OpalineAccounts();
  private final Teller teller = Workload.TRANSFER.newTeller(0);
  private final TLong held = new TLong();
  private final Semaphore entered = new Semaphore(0);
  private final Semaphore alarm = new Semaphore(0);
  private final List<Thread> waiters = new ArrayList<>();

  /** What the waiting threads have used in one iteration. */
  @State(Scope.Thread)
  @AuxCounters(AuxCounters.Type.EVENTS)
  public static class Waiting {
    public long cpuMicros;

    private long before;

    @Setup(Level.Iteration)
    public void start(IrrevocableBenchmark benchmark) {
      before = benchmark.waitersCpuMicros();
    }

    @TearDown(Level.Iteration)
    public void stop(IrrevocableBenchmark benchmark) {
      cpuMicros = benchmark.waitersCpuMicros() - before;
    }
  }

  @Setup
  public void fallAsleep() {
    if (asleep) {
      start(() -> irrevocable(this::sleep));
      entered.acquireUninterruptibly();
      for (int i = 0; i < WAITERS; i++) {
        waiters.add(start(() -> atomic(() -> held.add(1))));
      }
    }
  }

  private void sleep() {
    held.add(1);
    entered.release();
    alarm.acquireUninterruptibly();
  }

  private static Thread start(Runnable work) {
    Thread thread = new Thread(work);
    thread.start();
    return thread;
  }

  private long waitersCpuMicros() {
    ThreadMXBean threads = ManagementFactory.getThreadMXBean();
    return waiters.stream().mapToLong(each -> threads.getThreadCpuTime(each.getId())).sum() / 1_000;
  }

  @TearDown
  public void wake() throws InterruptedException {
    alarm.release();
    for (Thread waiter : waiters) {
      waiter.join();
    }
    Workload.TRANSFER.check(accounts.audit(), 0);
    if (asleep && held.get() != 1 + WAITERS) {
      throw new IllegalStateException("An addition was lost: " + held);
    }
  }

  @Benchmark
  public void transfer(Waiting waiting) {
    int[] pair = teller.next();
    accounts.transfer(pair[0], pair[1]);
  }
}
