package dev.opaline.benchmarks.coordination;

import dev.opaline.benchmarks.report.Contender;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Three whole programs on two threads. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.AverageTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class TasksBenchmark {
  @Param public Contender contender;

  private Crew crew;
  private Relaxation relaxation;

  @Setup
  public void open() {
    crew = new Crew(contender == Contender.OPALINE);
    relaxation = new Relaxation(crew);
  }

  @TearDown
  public void close() {
    crew.close();
  }

  @Benchmark
  public int solver() {
    return new Solver(crew, false).longestSolution();
  }

  @Benchmark
  public int fineSolver() {
    return new Solver(crew, true).longestSolution();
  }

  @Benchmark
  public double sor() {
    return relaxation.relax();
  }

  @Benchmark
  public long rayTracer() {
    return new RayTracer(crew).render();
  }
}
