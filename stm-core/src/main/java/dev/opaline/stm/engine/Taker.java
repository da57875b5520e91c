package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * One sleep's place in the line of one {@link Supply}. The fields that are not final are used under
 * that supply's monitor.
 */
final class Taker {
  /** How much it needs, which is at least 1. */
  final long share;

  /** Lower for a call that began to wait earlier. A call keeps it when it joins again. */
  final long seniority;

  final Sleeper sleeper;

  /** Null unless it waits in that line, or has an allotment there. */
  @Nullable TakerLine line;

  boolean isAllotted;
  @Nullable Taker previous;
  @Nullable Taker next;

  Taker(long share, long seniority, Sleeper sleeper) {
    this.share = share;
    this.seniority = seniority;
    this.sleeper = sleeper;
  }
}
