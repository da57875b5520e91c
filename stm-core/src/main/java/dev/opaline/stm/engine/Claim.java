package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** A place in a cell's queue of captures. It is {@link #ready} once the capture is granted. */
final class Claim extends Waiter {
  final Captures owner;
  final Cell cell;
  final boolean exclusive;

  /** The owner's previous claim. */
  final @Nullable Claim older;

  /** Whether the guard bit of the cell goes with this claim. */
  boolean guarding;

  // The queue that this claim is in, if any, and its neighbours there; under that queue's monitor.
  @Nullable Side side;
  @Nullable Claim previous;
  @Nullable Claim next;

  Claim(Captures owner, Cell cell, boolean exclusive, @Nullable Claim older) {
    this.owner = owner;
    this.cell = cell;
    this.exclusive = exclusive;
    this.older = older;
  }

  /** A thread never stands in its own way. */
  boolean excludes(Claim other) {
    return thread != other.thread && (exclusive || other.exclusive);
  }

  /**
   * Whether the calling thread has the cell to itself through this claim, and through no later one.
   */
  boolean isSole() {
    return thread == Thread.currentThread() && exclusive && ready && next == null;
  }
}
