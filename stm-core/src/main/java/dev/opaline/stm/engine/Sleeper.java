package dev.opaline.stm.engine;

/** What a commit wakes: a parked thread, or a {@link RetrySet.Watch}. */
interface Sleeper {
  /** Called with no lock bit held, but in the middle of a commit. Must not block or throw. */
  void wake();
}
