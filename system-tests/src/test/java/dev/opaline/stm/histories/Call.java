package dev.opaline.stm.histories;

import java.util.function.Consumer;

/** Records the attempts of one call. Each begins after the one before has ended. */
final class Call {
  private final Round round;
  private final Object way;
  private volatile long since = System.nanoTime();
  volatile Run last;

  Call(Round round, Object way) {
    this.round = round;
    this.way = way;
  }

  Run attempt(Consumer<Run> body) {
    Run run = new Run(way, since);
    last = run;
    round.runs.add(run);
    try {
      body.accept(run);
      return run;
    } catch (AssertionError fault) {
      round.faults.add(fault); // even if the attempt is doomed, and nobody else sees this
      throw fault;
    } finally {
      run.end = System.nanoTime();
      since = run.end;
    }
  }

  void noteCommitted() {
    last.end = System.nanoTime();
    last.committed = true;
  }
}
