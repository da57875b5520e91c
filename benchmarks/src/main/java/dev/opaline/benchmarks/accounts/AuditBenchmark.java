package dev.opaline.benchmarks.accounts;

import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Group;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** One thread sums all accounts while another transfers between them. */
@State(Scope.Group)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class AuditBenchmark {
  @Param public Form form;

  private Accounts accounts;

  /** The transferring thread's choices, apart from what the auditor reads. */
  @State(Scope.Thread)
  public static class Desk {
    final Teller teller = Workload.TRANSFER.newTeller(0);
  }

  @Setup
  public void open() {
    accounts = form.open();
  }

  @TearDown
  public void check() {
    Workload.TRANSFER.check(accounts.audit(), 0);
  }

  @Benchmark
  @Group("audit")
  public void audits() {
    check();
  }

  @Benchmark
  @Group("audit")
  public void transfers(Desk desk) {
    int[] pair = desk.teller.next();
    accounts.transfer(pair[0], pair[1]);
  }
}
