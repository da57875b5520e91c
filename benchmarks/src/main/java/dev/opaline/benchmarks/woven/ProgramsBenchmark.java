package dev.opaline.benchmarks.woven;

import dev.opaline.benchmarks.report.Contender;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** One program, woven and with transactions, or as it is with none. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class ProgramsBenchmark {
  @Param public Contender contender;

  @Param("kMeans")
  public String name;

  @Param("1")
  public int workers;

  private Program program;
  private Machine machine;

  @Setup
  public void open() throws Exception {
    program = Programs.open(name, contender == Contender.OPALINE);
    machine = new Machine(workers, contender == Contender.OPALINE);
    program.run(machine);
    System.gc();
  }

  @TearDown
  public void check() {
    machine.close();
    program.check();
  }

  @Benchmark
  public void run() {
    program.run(machine);
  }
}
