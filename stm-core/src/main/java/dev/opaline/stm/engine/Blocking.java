package dev.opaline.stm.engine;

import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Waits for other threads' captures. Each method returns null, or why the wait was given up. */
final class Blocking {
  /** How soon an interrupted thread looks again whether the one in its way has become slow. */
  private static final long RECHECK_NANOS = 10_000_000;

  private Blocking() {}

  /** A claim that is not granted leaves its queue. */
  static @Nullable Signal untilGranted(Claim claim, Patience patience) {
    Side side = Objects.requireNonNull(claim.side);
    try {
      return await(side, claim, patience);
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
   */
  static @Nullable Signal untilReleased(Cell cell, boolean toRead, Patience patience) {
    Side side = cell.side;
    if (side == null || !side.isCapturedByOther()) {
      return null;
    }
    Headroom.check();
    Waiter waiter = new Waiter();
    try {
      return side.wakeOnRelease(waiter, toRead) ? await(side, waiter, patience) : null;
    } finally {
      side.forget(waiter);
    }
  }

  private static @Nullable Signal await(Side side, Waiter waiter, Patience patience) {
    for (int spins = Backoff.SPINS; spins > 0 && !waiter.ready; spins--) {
      Thread.onSpinWait();
    }
    if (waiter.ready) {
      return null;
    }
    if (patience.isOver()) {
      return Signal.TIMEOUT;
    }
    Headroom.check();
    Events.Span span = Events.beginWait();
    Signal failure = park(new WaitGraph.Wait(side, waiter), patience);
    if (span != null) {
      Transaction tx = Descriptors.peek();
      span.finish(tx == null ? null : tx.context, "captured", List.of(side.cell));
    }
    return failure;
  }

  private static @Nullable Signal park(WaitGraph.Wait wait, Patience patience) {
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
        if (!interrupted || !patience.interruptible()) {
          patience.park(wait.side);
        } else if (isBehindSlow(wait)) {
          return Signal.INTERRUPT;
        } else {
          patience.atMost(System.nanoTime(), RECHECK_NANOS).park(wait.side);
        }
      }
      return null;
    } finally {
      WaitGraph.leave(wait);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static boolean isBehindSlow(WaitGraph.Wait wait) {
    return wait.side.cell instanceof Gate
        || wait.side.inTheWayOf(wait.waiter).stream().anyMatch(claim -> claim.owner.slow);
  }
}
