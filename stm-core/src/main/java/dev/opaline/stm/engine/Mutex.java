package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/**
 * A re-entrant lock whose waiters are in the {@link WaitGraph}, which those of the JDK's locks
 * cannot be. Unlike a capture it is not fair: a release wakes the first waiter, but whoever comes
 * first gets the lock, so busy threads form no convoy.
 */
public final class Mutex implements WaitGraph.Target {
  private static final VarHandle OWNER =
      Handles.field(MethodHandles.lookup(), "owner", Captures.class);

  private final Queue<Waiter> waiters = new ConcurrentLinkedQueue<>();
  private final Cell named;
  private volatile @Nullable Captures owner;
  private int holdCount;

  /** Goes by this name in messages. */
  public Mutex(String name) {
    this(Names.give(new LongCell(0), name));
  }

  Mutex(Cell named) {
    this.named = named;
  }

  @Override
  public Cell cell() {
    return named;
  }

  @Override
  public List<Captures> inTheWayOf(Waiter waiter) {
    return holders();
  }

  @Override
  public boolean isHeldForLong() {
    return true;
  }

  @Override
  public boolean isCrowded() {
    return false;
  }

  @Override
  public boolean isAwaited() {
    return !waiters.isEmpty();
  }

  @Override
  public List<Captures> holders() {
    Captures holder = owner;
    return holder == null ? List.of() : List.of(holder);
  }

  /** Takes the lock and returns null, or returns a deadlock. It ignores interrupts. */
  public @Nullable Signal lock() {
    return lock(new Captures(Transaction.holderRank()), WaitLimit.FOREVER);
  }

  /** Returns null, or why the wait was given up. {@code by} stands for the thread in the graph. */
  @Nullable Signal lock(Captures by, WaitLimit limit) {
    Signal failure = tryLock(by) || isHeldHere() ? null : await(by, limit);
    if (failure == null) {
      holdCount++;
    }
    return failure;
  }

  private boolean tryLock(Captures by) {
    return owner == null && OWNER.compareAndSet(this, (Captures) null, by);
  }

  private @Nullable Signal await(Captures by, WaitLimit limit) {
    if (limit.isOver()) {
      return Signal.TIMEOUT;
    }
    Headroom.check();
    Waiter waiter = new Waiter();
    waiters.add(waiter);
    try {
      // Announced first, tried second: a release that missed the waiter is seen here.
      while (!tryLock(by)) {
        Signal failure = WaitGraph.await(this, waiter, by, limit, Patience.ENDLESS);
        if (failure != null) {
          return failure;
        }
        waiter.setReady(false);
      }
      return null;
    } finally {
      waiters.remove(waiter);
      if (owner == null) {
        wakeFirst(); // this thread may have been woken to take it
      }
    }
  }

  /** Only for the thread that holds the lock. */
  public void unlock() {
    if (--holdCount == 0) {
      owner = null;
      wakeFirst();
    }
  }

  private void wakeFirst() {
    Waiter first = waiters.peek();
    if (first != null && !first.isReady()) {
      first.wake();
    }
  }

  @Nullable Captures owner() {
    return owner;
  }

  @Override
  public boolean isHeldHere() {
    Captures holder = owner;
    return holder != null && holder.thread == Thread.currentThread();
  }

  /** How many times the calling thread holds the lock. */
  int holdCount() {
    return isHeldHere() ? holdCount : 0;
  }

  /** What a thread that is parked here shows as its blocker. */
  @Override
  public String toString() {
    return "Mutex[the release of " + Names.describe(named) + "]";
  }
}
