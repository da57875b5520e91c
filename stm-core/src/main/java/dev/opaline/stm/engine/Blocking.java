package dev.opaline.stm.engine;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Waits for other threads' captures. Each method returns null, or why the wait was given up.
 *
 * <p>An attempt that can run again keeps its own captures only for a while behind a slow thread.
 * Otherwise it would hold up transactions that share nothing with that thread.
 */
final class Blocking {
  /** How soon an interrupted thread looks again whether the one in its way has become slow. */
  private static final long RECHECK_NANOS = 10_000_000;

  private Blocking() {}

  /** A claim that is not granted leaves its queue. */
  static @Nullable Signal untilGranted(Claim claim, Patience patience) {
    Side side = Objects.requireNonNull(claim.side);
    try {
      return await(side, claim, patience, claim.older == null ? null : claim.owner);
    } finally {
      if (!claim.ready) {
        side.remove(claim);
      }
    }
  }

  /**
   * Waits until another thread releases a capture of the cell, if any has one.
   *
   * @param toRead whether only a guard is in the way
   * @param held what the waiting attempt has captured, if anything
   */
  static @Nullable Signal untilReleased(
      Cell cell, boolean toRead, Patience patience, @Nullable Captures held) {
    Side side = cell.side;
    if (side == null || !side.isCapturedByOther()) {
      return null;
    }
    Headroom.check();
    Waiter waiter = new Waiter();
    try {
      return side.wakeOnRelease(waiter, toRead) ? await(side, waiter, patience, held) : null;
    } finally {
      side.forget(waiter);
    }
  }

  private static @Nullable Signal await(
      Side side, Waiter waiter, Patience patience, @Nullable Captures held) {
    for (int spins = Backoff.SPINS; spins > 0 && !waiter.ready; spins--) {
      Thread.onSpinWait();
    }
    if (waiter.ready) {
      return null;
    }
    if (patience.isOver()) {
      return Signal.TIMEOUT;
    }
    if (waiter instanceof Claim claim
        && claim.owner.isSlow()
        && Backoff.comesSoon(() -> waiter.ready)) {
      return null;
    }
    Headroom.check();
    Events.Span span = Events.beginWait();
    long grace = held == null ? 0 : held.graceNanos();
    Signal failure = park(new WaitGraph.Wait(side, waiter), patience, grace);
    if (span != null) {
      Transaction tx = Descriptors.peek();
      span.finish(tx == null ? null : tx.context, "captured", List.of(side.cell));
    }
    return failure;
  }

  /** After {@code grace} nanoseconds behind a slow thread it gives way; never, if that is 0. */
  private static @Nullable Signal park(WaitGraph.Wait wait, Patience patience, long grace) {
    long start = System.nanoTime();
    boolean interrupted = false;
    try {
      WaitGraph.enter(wait);
      while (!wait.waiter.ready) {
        if (wait.verdict != null) {
          return wait.verdict;
        }
        if (patience.isOver()) {
          return Signal.TIMEOUT;
        }
        interrupted |= Thread.interrupted();
        boolean heedsInterrupt = interrupted && patience.interruptible();
        long now = System.nanoTime();
        if ((heedsInterrupt || (grace > 0 && now - start >= grace)) && wait.side.hasSlowRival()) {
          return heedsInterrupt ? Signal.INTERRUPT : Signal.GIVE_WAY;
        }
        long recheck = heedsInterrupt ? RECHECK_NANOS : grace;
        (recheck == 0 ? patience : patience.atMost(now, recheck)).park(wait.side);
      }
      return null;
    } finally {
      WaitGraph.leave(wait);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
