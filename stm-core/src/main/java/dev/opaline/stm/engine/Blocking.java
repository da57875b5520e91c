package dev.opaline.stm.engine;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Waits for other threads' captures. Each method returns null, or why the wait was given up. */
public final class Blocking {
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

  /** Waits until another thread releases a capture of the cell, if any has one. */
  public static @Nullable Signal untilReleased(Cell cell, Patience patience) {
    return untilReleased(cell, false, patience);
  }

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
    Headroom.check();
    WaitGraph.Wait wait = new WaitGraph.Wait(side, waiter);
    boolean interrupted = false;
    try {
      WaitGraph.enter(wait);
      while (!waiter.ready) {
        if (wait.verdict != null) {
          return wait.verdict;
        }
        if (patience.isOver()) {
          return Signal.TIMEOUT;
        }
        interrupted |= Thread.interrupted();
        patience.park(side);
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
