package dev.opaline.stm.matrix;

import dev.opaline.stm.model.Scenarios;

/** Lincheck's test object: a race whose call can be made to begin while its block is open. */
public final class Parallel extends Serial {
  private final Meeting meeting = new Meeting();

  public Parallel() {
    Scenarios.watchLoadedClasses();
  }

  @Override
  public String callInOpenBlock() {
    meeting.attend();
    return call();
  }

  @Override
  public String openBlock() {
    return run.blockUntil(meeting);
  }
}
