package dev.opaline.stm.engine;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** What an attempt had read when it called {@code retry}. It is all that a sleeper keeps. */
public final class Watch {
  private final Cell[] cells;
  private final long readVersion;

  Watch(Cell[] cells, long readVersion) {
    this.cells = cells;
    this.readVersion = readVersion;
  }

  public boolean isEmpty() {
    return cells.length == 0;
  }

  /**
   * Sleeps until one of the cells changes.
   *
   * @return null, or why the wait was given up
   */
  public @Nullable Signal await(Patience patience, Context context) {
    Signal failure = reasonToStop(patience);
    if (failure != null) {
      return failure;
    }
    for (int spins = Backoff.SPINS / Math.max(1, cells.length); spins > 0; spins--) {
      if (hasChanged()) {
        return null;
      }
      Thread.onSpinWait();
    }
    Headroom.check();
    Events.Span span = Events.beginWait();
    while (failure == null && !hasChanged()) {
      failure = sleep(patience);
    }
    if (span != null) {
      span.finish(context, "retry", Arrays.stream(cells).distinct().toList());
    }
    return failure;
  }

  private @Nullable Signal sleep(Patience patience) {
    Waiter waiter = new Waiter();
    try {
      for (Cell cell : cells) {
        Side.wakeOnChange(cell, waiter);
      }
      // Announced first, checked second: a commit that missed the waiter is seen here.
      if (hasChanged()) {
        return null;
      }
      Signal failure = null;
      while (!waiter.ready && (failure = reasonToStop(patience)) == null) {
        patience.park(this);
      }
      return failure;
    } finally {
      for (Cell cell : cells) {
        Side side = cell.side;
        if (side != null) {
          side.forget(waiter);
        }
      }
    }
  }

  private boolean hasChanged() {
    return ReadSet.firstChanged(cells, cells.length, readVersion) != null;
  }

  private static @Nullable Signal reasonToStop(Patience patience) {
    if (Thread.currentThread().isInterrupted()) {
      return Signal.INTERRUPT;
    }
    return patience.isOver() ? Signal.TIMEOUT : null;
  }
}
