package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * A thread's place in a cell's {@link ClaimQueue}. It is {@linkplain #isReady ready} once the
 * capture is granted. The fields that are not final belong to that queue.
 */
final class Claim extends Request {
  final Captures owner;
  final Cell cell;

  /** The owner's previous claim. */
  final @Nullable Claim older;

  /** Null unless the claim is in it. */
  @Nullable CellQueue queue;

  @Nullable Claim previous;

  /** Stays in place when the claim leaves, so a reader without the monitor misses no other. */
  volatile @Nullable Claim next;

  /** The same thread's next claim in the queue. */
  @Nullable Claim sibling;

  /** Under which the queue's index lists the thread, if the queue has an index. */
  @Nullable Object key;

  /** Whether the claim keeps other threads' reads out. Changed under the cell's lock bit. */
  boolean guarding;

  /** See {@link #isOptional()}. */
  boolean optional;

  /** Whether the owner relies on the cell's value. */
  boolean wasRead;

  /** Whether the owner has captured the cell to read it, and is expected to write it next. */
  boolean mayBeUpgraded;

  /** If so, until when others that are expected to do the same wait for it, by {@code nanoTime}. */
  long awaitedUntil;

  /** Links the claims that {@link Captures#suspect} has noted; the last one links to itself. */
  @Nullable Claim nextSuspect;

  Claim(Captures owner, Cell cell, CaptureMode mode, @Nullable Claim older) {
    super(mode);
    this.owner = owner;
    this.cell = cell;
    this.older = older;
  }

  /** A thread never stands in its own way. */
  boolean excludes(@Nullable Thread other, CaptureMode wanted) {
    return thread != other
        && (wanted == CaptureMode.PEEK ? guarding : wanted != mode || wanted == CaptureMode.WRITE);
  }

  @Override
  boolean isOptional() {
    return optional;
  }
}
