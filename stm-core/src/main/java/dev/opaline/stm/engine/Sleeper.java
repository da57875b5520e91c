package dev.opaline.stm.engine;

/** What a commit wakes: a parked thread, a {@link Watch} or a {@link Supply}. */
interface Sleeper {
  /** Called with no lock bit held, but in the middle of a commit. Must not block or throw. */
  void wake();

  /** Called in place of {@link #wake} when a capture of a watched cell has been released. */
  default void wakeAtRelease() {
    wake();
  }
}
