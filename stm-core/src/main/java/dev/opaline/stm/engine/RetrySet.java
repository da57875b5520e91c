package dev.opaline.stm.engine;

import dev.opaline.stm.engine.Events.RecordedWait;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * What a block waits for between two attempts: a change to what it had read, or its share of a
 * {@link Supply}. It is all that a sleeper keeps.
 */
public final class RetrySet {
  private static final Cell[] NO_CELLS = {};

  /** How many cells its text names. */
  private static final int SHOWN = 5;

  /** The reads whose change wakes it. */
  private final Cell[] cells;

  private final Collection<Shortage> shortages;

  /** The reads that those stand for. */
  private final Cell[] covered;

  private final long readVersion;
  private final Transaction.@Nullable Context context;

  /** Put off until after the sleep, since they could look like the change that it waits for. */
  private final @Nullable Cleanup cleanups;

  /** Null while the call has never stood in a line. */
  private @Nullable Places places;

  private RetrySet(Transaction tx, Cell[] cells, Collection<Shortage> shortages, Cell[] covered) {
    this.cells = cells;
    this.shortages = shortages;
    this.covered = covered;
    // Captured reads may be newer than the clock, but they are still current.
    readVersion = tx.isCapturing() ? Clock.tick() : tx.readVersion();
    context = tx.context();
    cleanups = tx.takeCleanups(Cleanup.Due.AFTER_SLEEP);
  }

  private RetrySet(Transaction.Context context, Supply supply, long share) {
    cells = NO_CELLS;
    shortages = List.of(new Shortage(supply, share, 0, 0, 0, null, 1));
    covered = new Cell[] {supply.gate()};
    readVersion = LockWord.VERSION;
    this.context = context;
    cleanups = null;
  }

  /** For a call that waits for its share before its first attempt. */
  public static RetrySet ofShare(Transaction.Context context, Supply supply, long share) {
    return new RetrySet(context, supply, share);
  }

  /**
   * For an attempt that has called {@code retry}, while it still has its captures.
   *
   * @param keepsThread whether the thread itself is going to wait
   */
  public static RetrySet ofReads(Transaction tx, boolean keepsThread) {
    tx.pinAbsences();
    Shortage newest = tx.newestShortage();
    if (newest == null) {
      return new RetrySet(tx, changeable(tx.reads, keepsThread), List.of(), NO_CELLS);
    }
    ReadSet ordinary = new ReadSet();
    ReadSet covered = new ReadSet();
    Collection<Shortage> shortages = newest.divide(tx.reads, ordinary, covered);
    return new RetrySet(tx, changeable(ordinary, keepsThread), shortages, covered.toArray());
  }

  /** For a call whose attempt has ended with {@link Signal#BLOCKED}. */
  public static RetrySet ofRelease(Transaction.Context context, Cell cell, CaptureMode wanted) {
    return new RetrySet(context, Releases.of(cell, wanted), 1);
  }

  /** Nobody can change what this thread will still hold while it sleeps. */
  private static Cell[] changeable(ReadSet reads, boolean keepsThread) {
    Cell[] read = reads.toArray();
    int count = 0;
    for (Cell cell : read) {
      if (!cell.isLock()
          && !(keepsThread && (Captures.isGuardedHere(cell.root()) || Captures.isLent(cell)))) {
        read[count++] = cell;
      }
    }
    return count == read.length ? read : Arrays.copyOf(read, count);
  }

  public boolean isEmpty() {
    return cells.length == 0 && shortages.isEmpty();
  }

  /** Whether it waits for a release, and not in {@code retry}. */
  public boolean isForRelease() {
    return shortages.size() == 1 && shortages.iterator().next().supply() instanceof Releases;
  }

  /** See {@link Supply#expectProgress}. */
  void expectProgress() {
    for (Shortage shortage : shortages) {
      shortage.supply().expectProgress();
    }
  }

  /** Takes over the call's places from an earlier wait, before this one begins. */
  public void adopt(@Nullable Places earlier) {
    places = earlier;
  }

  /** Gives the call its places back, once this wait is over and the block is going to run. */
  public @Nullable Places takePlaces() {
    Places taken = places;
    places = null;
    return taken;
  }

  /** Called once, after the sleep or instead of it. */
  public void close() {
    if (places != null) {
      places.passOn();
    }
    Cleanup.runAll(cleanups);
  }

  /** Sleeps until the block should run again, and returns null; or why the wait was given up. */
  public @Nullable Signal await(WaitLimit limit) {
    Signal failure = reasonToStop(limit);
    if (failure != null || changesSoon()) {
      return failure;
    }
    Headroom.check();
    boolean setAside = Suspension.beforeSleep();
    RecordedWait recorded = Events.isOn() ? new RecordedWait(context, "retry", awaited()) : null;
    for (boolean over = false; !over && failure == null; ) {
      Waiter waiter = new Waiter();
      try {
        Object runner =
            Descriptors.isVirtual(waiter.thread)
                ? TakerLine.Threads.VIRTUAL
                : TakerLine.Threads.PLATFORM;
        if (register(waiter, runner)) {
          while (!waiter.isReady() && (failure = reasonToStop(limit)) == null) {
            WaitLimit nap = setAside ? Suspension.dropIfDue(limit) : limit;
            waiter.park(this, recorded == null ? nap : recorded.beforePark(nap));
          }
        }
      } finally {
        over = forget(waiter);
      }
      over = over || hasChanged(cells);
    }
    if (recorded != null) {
      recorded.finish();
    }
    return failure;
  }

  /** Spins for a moment; but not to get ahead of takers that are asleep already. */
  private boolean changesSoon() {
    for (Shortage shortage : shortages) {
      if (shortage.supply().hasTakers()) {
        return false;
      }
    }
    for (int spins = Backoff.SPINS / Math.max(1, cells.length + covered.length);
        spins > 0;
        spins--) {
      if (hasChanged(cells) || hasChanged(covered)) {
        return true;
      }
      Thread.onSpinWait();
    }
    return false;
  }

  /** Returns false if a cell has changed already. */
  boolean register(Sleeper sleeper, Object runner) {
    for (Cell cell : cells) {
      CellQueue.wakeOnChange(cell, sleeper);
    }
    // Announced first, checked second: a commit that missed the sleeper is seen here.
    if (hasChanged(cells)) {
      return false;
    }
    for (Shortage shortage : shortages) {
      places = places == null ? new Places() : places;
      places.join(shortage.supply(), shortage.share(), runner, sleeper);
    }
    return true;
  }

  /** Takes back {@link #register}, and returns whether the call has an allotment. */
  boolean forget(Sleeper sleeper) {
    for (Cell cell : cells) {
      CellQueue queue = CellQueue.ifAny(cell);
      if (queue != null) {
        queue.forget(sleeper);
      }
    }
    return places != null && places.withdraw();
  }

  /** Whether it waits for state that lies outside, whose cells live only while they are used. */
  boolean hasFleetingCells() {
    for (Cell cell : cells) {
      if (!cell.hasHistory()) {
        return true;
      }
    }
    return false;
  }

  private boolean hasChanged(Cell[] some) {
    return ReadSet.firstChanged(some, some.length, readVersion) != null;
  }

  private static @Nullable Signal reasonToStop(WaitLimit limit) {
    if (Thread.currentThread().isInterrupted()) {
      return Signal.INTERRUPT;
    }
    return limit.isOver() ? Signal.TIMEOUT : null;
  }

  private List<Cell> awaited() {
    return Stream.concat(Arrays.stream(cells), Arrays.stream(covered).map(Cell::root))
        .distinct()
        .toList();
  }

  /** What a thread that is parked here shows as its blocker. */
  @Override
  public String toString() {
    return "RetrySet[a change to " + Names.describe(awaited(), SHOWN, false) + "]";
  }

  /** Sleeps for about so long, for a caller that polls. It ignores interrupts, and keeps them. */
  public static void pause(long nanos) {
    Suspension.beforeSleep();
    boolean interrupted = Thread.interrupted();
    try {
      Waiter waiter = new Waiter();
      waiter.park(waiter, Suspension.dropIfDue(WaitLimit.FOREVER.atMost(System.nanoTime(), nanos)));
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
