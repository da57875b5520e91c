package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** What an attempt had read when it called {@code retry}. It is all that a sleeper keeps. */
public final class RetrySet {
  private final Cell[] cells;
  private final long readVersion;

  /** Put off until after the sleep, since they could look like the change that it waits for. */
  private final Transaction.@Nullable Cleanup cleanups;

  /**
   * Made while the attempt still has its captures.
   *
   * @param keepsThread whether the thread itself is going to wait
   */
  public RetrySet(Transaction tx, boolean keepsThread) {
    Cell[] read = tx.reads.toArray();
    int count = 0;
    for (Cell cell : read) {
      // Nobody can change what this thread will still hold while it sleeps.
      if (!cell.isLock()
          && !(keepsThread && (Captures.isGuardedHere(cell.root()) || Captures.isLent(cell)))) {
        read[count++] = cell;
      }
    }
    cells = count == read.length ? read : Arrays.copyOf(read, count);
    // Captured reads may be newer than the read version, but they are still current.
    readVersion = tx.isCapturing() ? Clock.coverAll() : tx.readVersion();
    cleanups = tx.takeCleanups();
  }

  /** Called once, after the sleep or instead of it. */
  public void close() {
    Transaction.Cleanup.runAll(cleanups);
  }

  public boolean isEmpty() {
    return cells.length == 0;
  }

  /** Sleeps until one of the cells changes, and returns null; or why the wait was given up. */
  public @Nullable Signal await(WaitLimit limit, Transaction.Context context) {
    Signal failure = reasonToStop(limit);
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
      failure = sleep(limit);
    }
    if (span != null) {
      span.finish(context, "retry", Arrays.stream(cells).distinct().toList());
    }
    return failure;
  }

  private @Nullable Signal sleep(WaitLimit limit) {
    Waiter waiter = new Waiter();
    try {
      if (!register(waiter)) {
        return null;
      }
      Signal failure = null;
      while (!waiter.isReady() && (failure = reasonToStop(limit)) == null) {
        waiter.park(this, limit);
      }
      return failure;
    } finally {
      forget(waiter);
    }
  }

  /** Returns false if a cell has changed already. */
  private boolean register(Sleeper sleeper) {
    for (Cell cell : cells) {
      CellQueue.wakeOnChange(cell, sleeper);
    }
    // Announced first, checked second: a commit that missed the sleeper is seen here.
    return !hasChanged();
  }

  private void forget(Sleeper sleeper) {
    for (Cell cell : cells) {
      CellQueue queue = CellQueue.ifAny(cell);
      if (queue != null) {
        queue.forget(sleeper);
      }
    }
  }

  /** A wait for these cells that takes no thread. It fires at most once. */
  public abstract static class Watch extends Transaction.Cleanup implements Sleeper {
    private static final VarHandle FIRED =
        Handles.field(MethodHandles.lookup(), "fired", boolean.class);

    /**
     * Those of state that lies outside, such as files, whose cells live only while they are used.
     */
    private static final Set<Watch> ROOTED = ConcurrentHashMap.newKeySet();

    private final RetrySet set;
    private volatile boolean fired;

    protected Watch(RetrySet set) {
      this.set = set;
      FIRED.compareAndSet(this, true, true); // links it now: waking must work on a full heap
    }

    public final void start() {
      if (!Arrays.stream(set.cells).allMatch(Cell::hasHistory)) {
        ROOTED.add(this);
      }
      if (!set.register(this)) {
        wake();
      }
    }

    public final boolean hasFired() {
      return fired;
    }

    /**
     * Has {@link #run} called, which must not throw, once the calling thread's attempt has ended.
     */
    @Override
    public final void wake() {
      if (FIRED.compareAndSet(this, false, true)) {
        Transaction tx = (Transaction) Descriptors.peek();
        if (tx != null && tx.phase >= Transaction.RUNNING) {
          tx.afterEnd(this);
        } else {
          run();
        }
      }
    }

    /** Leaves nothing registered. Called once, outside any block, after {@link #start}. */
    public final void stop() {
      fired = true;
      ROOTED.remove(this);
      set.forget(this);
      set.close();
    }
  }

  private boolean hasChanged() {
    return ReadSet.firstChanged(cells, cells.length, readVersion) != null;
  }

  private static @Nullable Signal reasonToStop(WaitLimit limit) {
    if (Thread.currentThread().isInterrupted()) {
      return Signal.INTERRUPT;
    }
    return limit.isOver() ? Signal.TIMEOUT : null;
  }

  /** Sleeps for about so long, for a caller that polls. It ignores interrupts, and keeps them. */
  public static void pause(long nanos) {
    boolean interrupted = Thread.interrupted();
    try {
      Waiter waiter = new Waiter();
      waiter.park(waiter, WaitLimit.FOREVER.atMost(System.nanoTime(), nanos));
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
