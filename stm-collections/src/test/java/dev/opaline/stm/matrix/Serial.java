package dev.opaline.stm.matrix;

/** The specification of a race: its call and its block on one thread, in either order. */
public class Serial {
  Run<?> run;

  public void setUp(Race<?> race) {
    run = race.start();
  }

  public String call() {
    return run.call();
  }

  public String block() {
    return run.block();
  }

  public String callInOpenBlock() {
    return call();
  }

  public String openBlock() {
    return block();
  }

  public String contents() {
    return run.contents();
  }
}
