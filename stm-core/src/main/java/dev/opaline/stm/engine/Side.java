package dev.opaline.stm.engine;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.agrona.collections.ObjectHashSet;
import org.jspecify.annotations.Nullable;

/**
 * The side record of a cell: its name, its permit, its captures and the threads that wait for it.
 * It is attached on demand, and retires when it is empty; a thread that finds it retired attaches a
 * new one.
 *
 * <p>Captures queue first in, first out, and the granted ones are always at the front.
 */
final class Side {
  private static final VarHandle SIDE =
      Handles.field(MethodHandles.lookup(), Cell.class, "side", Side.class);

  private static final VarHandle FIRST =
      Handles.field(MethodHandles.lookup(), "first", Claim.class);
  private static final VarHandle READY =
      Handles.field(MethodHandles.lookup(), Waiter.class, "ready", boolean.class);

  /** Linked ahead of time: waking must work on a full heap. */
  private static final Consumer<Waiter> WAKE = Waiter::wake;

  final Cell cell;
  volatile @Nullable String name;
  volatile @Nullable Permit permit;

  private boolean pinned;
  private boolean retired;

  // These two are volatile because they are the announcements that a commit looks for.
  private volatile @Nullable Claim first;
  private volatile @Nullable ObjectHashSet<Waiter> awaitingChange;

  private @Nullable Claim last;
  private @Nullable ObjectHashSet<Waiter> awaitingRelease;

  /** How many releases have not woken those. */
  private int passedOver;

  private Side(Cell cell) {
    this.cell = cell;
  }

  private static Side of(Cell cell) {
    while (true) {
      Side side = cell.side;
      if (side != null) {
        return side;
      }
      SIDE.compareAndSet(cell, (Side) null, new Side(cell));
    }
  }

  /** The cell's side record, which from now on never retires. */
  static Side pin(Cell cell) {
    while (true) {
      Side side = of(cell);
      synchronized (side) {
        if (!side.retired) {
          side.pinned = true;
          return side;
        }
      }
    }
  }

  private void retireIfEmpty() {
    if (!pinned
        && first == null
        && awaitingChange == null
        && awaitingRelease == null
        && cell.side == this) {
      retired = true;
      SIDE.setRelease(cell, (Side) null);
    }
  }

  /** Whether a commit to the cell has anyone to wake. */
  boolean hasSleepers() {
    return awaitingChange != null;
  }

  // Captures

  /** Queues the claim, and grants it at once if nothing is in its way. */
  static void enqueue(Claim claim) {
    if (claim.cell.side == null && attachWith(claim)) {
      return;
    }
    while (!of(claim.cell).tryEnqueue(claim)) {
      Thread.onSpinWait();
    }
  }

  /** The common case takes one atomic step: a new record has the claim in it from the start. */
  private static boolean attachWith(Claim claim) {
    Side fresh = new Side(claim.cell);
    FIRST.set(fresh, claim);
    fresh.last = claim;
    READY.set(claim, true);
    claim.side = fresh;
    if (SIDE.compareAndSet(claim.cell, (Side) null, fresh)) {
      return true;
    }
    claim.side = null;
    claim.ready = false;
    return false;
  }

  private synchronized boolean tryEnqueue(Claim claim) {
    if (retired) {
      return false;
    }
    boolean excluded = false;
    boolean jumps = false;
    Claim waiting = first;
    for (; waiting != null && waiting.ready; waiting = waiting.next) {
      excluded |= waiting.excludes(claim);
      jumps |= waiting.thread == claim.thread; // those in the queue are waiting for this thread
    }
    // No calls from here on, so a stack overflow cannot leave the queue half linked.
    Claim after = jumps ? waiting : null;
    Claim before = after == null ? last : after.previous;
    claim.ready = !excluded && (jumps || waiting == null);
    claim.side = this;
    claim.previous = before;
    claim.next = after;
    if (after == null) {
      last = claim;
    } else {
      after.previous = claim;
    }
    if (before == null) {
      first = claim;
    } else {
      before.next = claim;
    }
    return true;
  }

  /** Takes a claim out of the queue, granted or not, and lets those behind it proceed. */
  void remove(Claim claim) {
    ObjectHashSet<Waiter> released;
    synchronized (this) {
      Claim before = claim.previous;
      Claim after = claim.next;
      if (after == null) {
        last = before;
      } else {
        after.previous = before;
      }
      if (before == null) {
        FIRST.setRelease(this, after);
      } else {
        before.next = after;
      }
      claim.side = null;
      grantNext();
      released = awaitingRelease;
      // While the cell stays captured, writers that are woken only come back to wait, and
      // at last join the queue. So the more of them there are, the less often they are woken.
      // A slow owner that stays may be among them, and one that leaves may free readers.
      Claim staying = first;
      boolean brief =
          staying != null
              && !staying.owner.isSlow()
              && !claim.owner.isSlow()
              && !(cell instanceof Gate);
      if (released != null && brief && ++passedOver < released.size()) {
        return;
      }
      passedOver = 0;
      awaitingRelease = null;
      retireIfEmpty();
    }
    if (released != null) {
      released.forEach(WAKE);
    }
  }

  private void grantNext() {
    for (Claim claim = first; claim != null; claim = claim.next) {
      if (!claim.ready) {
        for (Claim ahead = first; ahead != null && ahead != claim; ahead = ahead.next) {
          if (ahead.excludes(claim)) {
            return;
          }
        }
        claim.wake();
      }
    }
  }

  /** Whether {@code owner} has a capture here that is at least this strong. */
  boolean isCapturedBy(Captures owner, boolean exclusive) {
    Claim claim =
        first; // only the owner's thread removes its claims, so it needs no lock to find one
    return claim != null
        && ((claim.owner == owner && claim.ready && (claim.exclusive || !exclusive))
            || hasClaimOf(owner, exclusive));
  }

  private synchronized boolean hasClaimOf(Captures owner, boolean exclusive) {
    for (Claim claim = first; claim != null && claim.ready; claim = claim.next) {
      if (claim.owner == owner && (claim.exclusive || !exclusive)) {
        return true;
      }
    }
    return false;
  }

  /** Whether a thread other than the calling one has a capture here. */
  boolean isCapturedByOther() {
    Claim claim = first;
    return claim != null && !claim.isSole() && hasRival();
  }

  /**
   * Whether a commit by the calling thread must keep off: another thread, or a task that it has set
   * aside, is in the way.
   */
  boolean isBusy() {
    Claim claim = first;
    return claim != null && !(claim.isSole() && !claim.owner.lent) && (hasRival() || isLent());
  }

  /** Whether the calling thread has the cell under a hold. */
  boolean isHeldHere() {
    Claim claim = first;
    return claim != null && claim.thread == Thread.currentThread() && LockWord.isGuarded(cell.word);
  }

  /** Whether a task has a capture here whose subtask the calling thread is running. */
  boolean isLent() {
    Claim claim = first;
    return claim != null && (claim.next != null || claim.owner.lent) && hasLender();
  }

  private synchronized boolean hasLender() {
    for (Claim claim = first; claim != null && claim.ready; claim = claim.next) {
      if (claim.thread == Thread.currentThread() && claim.owner.lent) {
        return true;
      }
    }
    return false;
  }

  /**
   * Whether the guard bit has to outlast this claim, because its thread has another that wants it.
   */
  boolean isGuardedBeside(Claim leaving) {
    if (first == leaving && leaving.next == null) {
      return false;
    }
    synchronized (this) {
      for (Claim claim = first; claim != null && claim.ready; claim = claim.next) {
        if (claim != leaving && claim.guarding) {
          return true;
        }
      }
      return false;
    }
  }

  private synchronized boolean hasRival() {
    for (Claim claim = first; claim != null && claim.ready; claim = claim.next) {
      if (claim.thread != Thread.currentThread()) {
        return true;
      }
    }
    return false;
  }

  /** Whether another thread has a capture here that it may keep for long. */
  synchronized boolean hasSlowRival() {
    for (Claim claim = first; claim != null && claim.ready; claim = claim.next) {
      if (claim.thread != Thread.currentThread()
          && (claim.owner.isSlow() || cell instanceof Gate)) {
        return true;
      }
    }
    return false;
  }

  /**
   * The claims that {@code waiter} is waiting for; none once its wait is over. Those in the queue
   * count only if no granted one is in its way: they wait for the granted ones too, and a long
   * queue would make every search for a cycle quadratic.
   */
  synchronized List<Claim> inTheWayOf(Waiter waiter) {
    List<Claim> claims = new ArrayList<>();
    if (waiter.ready || !(waiter instanceof Claim || contains(awaitingRelease, waiter))) {
      return claims;
    }
    Claim claim = first;
    for (; claim != null && claim.ready; claim = claim.next) {
      if (waiter instanceof Claim wanted ? claim.excludes(wanted) : claim.thread != waiter.thread) {
        claims.add(claim);
      }
    }
    if (claims.isEmpty() && waiter instanceof Claim wanted) {
      for (; claim != null && claim != wanted; claim = claim.next) {
        if (claim.excludes(wanted)) {
          claims.add(claim);
        }
      }
    }
    return claims;
  }

  // Waiters

  /**
   * Has {@code waiter} woken when a capture is next released. It takes no place in the queue, so
   * optimistic transactions never form a convoy.
   *
   * @param toRead whether only a guard is in the waiter's way
   * @return false if there is nothing to wait for
   */
  synchronized boolean wakeOnRelease(Waiter waiter, boolean toRead) {
    if (!hasRival() || (toRead && !LockWord.isGuarded(cell.word))) {
      return false;
    }
    awaitingRelease = with(awaitingRelease, waiter);
    return true;
  }

  /** Has {@code waiter} woken by the next commit to {@code cell}. */
  static void wakeOnChange(Cell cell, Waiter waiter) {
    while (!of(cell).tryWakeOnChange(waiter)) {
      Thread.onSpinWait();
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // under the monitor
  private synchronized boolean tryWakeOnChange(Waiter waiter) {
    if (!retired) {
      awaitingChange = with(awaitingChange, waiter);
    }
    return !retired;
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // under the monitor
  synchronized void forget(Waiter waiter) {
    awaitingChange = without(awaitingChange, waiter);
    awaitingRelease = without(awaitingRelease, waiter);
    retireIfEmpty();
  }

  /** Called after a commit to the cell. */
  void changed() {
    if (awaitingChange == null) {
      return;
    }
    ObjectHashSet<Waiter> sleepers;
    synchronized (this) {
      sleepers = awaitingChange;
      awaitingChange = null;
      retireIfEmpty();
    }
    if (sleepers != null) {
      sleepers.forEach(WAKE);
    }
  }

  private static boolean contains(@Nullable ObjectHashSet<Waiter> waiters, Waiter waiter) {
    return waiters != null && waiters.contains(waiter);
  }

  private static ObjectHashSet<Waiter> with(@Nullable ObjectHashSet<Waiter> old, Waiter waiter) {
    ObjectHashSet<Waiter> waiters = old == null ? new ObjectHashSet<>() : old;
    waiters.add(waiter);
    return waiters;
  }

  private static @Nullable ObjectHashSet<Waiter> without(
      @Nullable ObjectHashSet<Waiter> waiters, Waiter waiter) {
    return waiters != null && waiters.remove(waiter) && waiters.isEmpty() ? null : waiters;
  }
}
