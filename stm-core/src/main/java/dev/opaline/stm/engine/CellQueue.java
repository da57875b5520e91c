package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.CaptureMode.PEEK;
import static dev.opaline.stm.engine.CaptureMode.WRITE;

import dev.opaline.stm.agrona.collections.ObjectHashSet;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A cell's metadata: the claims of the threads that have captured it or want to, all who wait for
 * it without a claim, and its name, access control and store, if it has those. It is attached on
 * demand, and retires when it is empty; a thread that finds it retired attaches a new one.
 */
final class CellQueue extends ClaimQueue implements WaitGraph.Target {

  private static final VarHandle METADATA =
      Handles.field(MethodHandles.lookup(), Cell.class, "metadata", Cell.Metadata.class);
  private static final Sleeper[] NO_WATCHERS = {};

  /** Linked ahead of time: waking must work on a full heap. */
  private static final Consumer<Sleeper> WAKE = Sleeper::wake;

  /** Says which threads may use a cell, if that is restricted. */
  interface AccessControl {
    /** The index of the cell's {@linkplain Slots slot} that holds the rights. */
    int SLOT = -2;

    /** As last committed. Must not block. */
    boolean lets(boolean write);

    /** Throws unless the attempt may read the cell, in the state that it sees. */
    void checkRead(Transaction tx);

    void checkWrite(Transaction tx);
  }

  private volatile @Nullable String name;
  private volatile @Nullable AccessControl control;
  private volatile @Nullable Stored stored;
  private boolean pinned;
  private boolean retired;

  // These two are volatile because they are announcements that a commit looks for.

  /** Those that the next commit wakes. */
  private volatile @Nullable ObjectHashSet<Sleeper> sleepers;

  /** Those that every commit and every release wakes, until they leave. */
  private volatile Sleeper @Nullable [] watchers;

  /** Those that wait for a release without a place in the queue. */
  private @Nullable ObjectHashSet<Sleeper> bystanders;

  /** Whether one of them may be waiting only to read. */
  private boolean hasReadingBystander;

  /** How many releases have not woken the bystanders. */
  private int passedOver;

  private CellQueue(Cell cell) {
    super(cell);
  }

  static @Nullable CellQueue ifAny(Cell cell) {
    return (CellQueue) cell.metadata;
  }

  private static CellQueue of(Cell cell) {
    while (true) {
      CellQueue queue = ifAny(cell);
      if (queue != null) {
        return queue;
      }
      METADATA.compareAndSet(cell, (Cell.Metadata) null, (Cell.Metadata) new CellQueue(cell));
    }
  }

  /** The cell's queue, which from now on never retires. */
  static CellQueue pin(Cell cell) {
    while (true) {
      CellQueue queue = of(cell);
      synchronized (queue) {
        if (!queue.retired) {
          queue.pinned = true;
          return queue;
        }
      }
    }
  }

  /** Only under this monitor does a cell lose this queue. The call comes first: it may overflow. */
  private void retireIfEmpty() {
    if (!pinned && cell.metadata == this && isIdle()) {
      METADATA.setRelease(cell, (Cell.Metadata) null);
      retired = true;
    }
  }

  synchronized boolean isIdle() {
    return !hasClaims() && !hasSleepers() && bystanders == null;
  }

  @Override
  public Cell cell() {
    return cell;
  }

  @Nullable String name() {
    return name;
  }

  void setName(String given) {
    name = given;
  }

  static @Nullable AccessControl controlOf(Cell cell) {
    CellQueue queue = ifAny(cell);
    return queue == null ? null : queue.control;
  }

  /** Returns the control that the cell has afterwards: this one, or one that came first. */
  synchronized AccessControl install(AccessControl offered) {
    AccessControl installed = control == null ? offered : control;
    control = installed;
    return installed;
  }

  @Override
  @Nullable Stored stored() {
    return stored;
  }

  void setStored(Stored given) {
    stored = given;
  }

  // Questions, none of which blocks

  @Override
  boolean admits(boolean adds, boolean authorized) {
    AccessControl access = control;
    return (!hasClaims() || (!excludes(CaptureMode.toChange(cell, adds)) && ownClaimsAdmit()))
        && (access == null || authorized || access.lets(true));
  }

  /** Asks the attempts that the calling thread has set aside. */
  private boolean ownClaimsAdmit() {
    for (Claim claim = firstOwn(); claim != null; claim = nextOwn(claim)) {
      if (claim.owner.isLent()) {
        return false;
      }
      claim.owner.suspect(claim);
    }
    return true;
  }

  @Override
  boolean admitsRead(long word) {
    AccessControl access = control;
    return (access == null || access.lets(false))
        && (!LockWord.isGuarded(word) || isGuardedHere())
        && isDurable();
  }

  @Override
  boolean isDurable() {
    Stored known = stored;
    return known == null || known.log.isDurable();
  }

  @Override
  boolean hasSleepers() {
    return sleepers != null || watchers != null;
  }

  /** The calling thread's captures here that are {@linkplain Captures#lend lent}, if any are. */
  @Nullable Captures lender() {
    Claim claim = firstOwn();
    while (claim != null && !claim.owner.isLent()) {
      claim = nextOwn(claim);
    }
    return claim == null ? null : claim.owner;
  }

  // Captures

  /**
   * Queues the claim, and grants it at once if nothing is in its way.
   *
   * @param mayWait false to leave it out instead of having it wait
   */
  static void enqueue(Claim claim, boolean mayWait) {
    if (claim.cell.metadata == null && attachWith(claim)) {
      return;
    }
    while (!of(claim.cell).tryEnqueue(claim, mayWait)) {
      Thread.onSpinWait();
    }
  }

  /** The common case: a new queue has the claim in it from the start. */
  private static boolean attachWith(Claim claim) {
    CellQueue fresh = new CellQueue(claim.cell);
    fresh.startWith(claim);
    claim.startReady();
    if (METADATA.compareAndSet(claim.cell, (Cell.Metadata) null, (Cell.Metadata) fresh)) {
      // Not before: after a stack overflow the claim would leave a queue that no cell has.
      claim.queue = fresh;
      return true;
    }
    claim.setReady(false);
    return false;
  }

  private synchronized boolean tryEnqueue(Claim claim, boolean mayWait) {
    if (!retired) {
      link(claim, mayWait, this);
    }
    return !retired;
  }

  /** Takes a claim out of the queue, granted or not, and lets those behind it proceed. */
  void remove(Claim claim) {
    setGuarding(claim, false);
    ObjectHashSet<Sleeper> woken;
    Claim granted;
    synchronized (this) {
      granted = unlink(claim);
      woken = bystanders;
      if (woken != null && staysBusy(claim) && ++passedOver < woken.size()) {
        woken = null;
      } else {
        passedOver = 0;
        bystanders = null;
        hasReadingBystander = false;
        retireIfEmpty();
      }
    }
    unparkFrom(granted);
    if (woken != null) {
      woken.forEach(WAKE);
    } // After an upgrade the owner's earlier claim goes next, with those that it made in between.
    if (watchers != null && !(claim.isReady() && claimOf(claim.owner, PEEK) != null)) {
      wakeWatchers(claim.isReady());
    }
  }

  /**
   * Whether the cell has just passed from one writer to the next, and no reader is kept waiting for
   * long. Bystanders that were woken now would only come back to wait, so the more of them there
   * are, the less often that is done.
   */
  private boolean staysBusy(Claim left) {
    Claim staying = oldest();
    return staying != null
        && staying.mode == WRITE
        && !cell.isLock()
        && (!hasReadingBystander || (!staying.owner.isSlow() && !left.owner.isSlow()));
  }

  @Override
  public synchronized List<Captures> inTheWayOf(Waiter waiter) {
    boolean isBeingWoken =
        !(waiter instanceof Claim) && (bystanders == null || !bystanders.contains(waiter));
    return isBeingWoken ? List.of() : ownersInTheWayOf((Request) waiter);
  }

  @Override
  public synchronized boolean isAwaited() {
    return hasWaitingClaims() || bystanders != null;
  }

  /** What a thread that is parked here shows as its blocker. */
  @Override
  public String toString() {
    return "CellQueue[the release of " + Names.describe(cell) + "]";
  }

  // Waits beside the queue

  /**
   * Has {@code request} woken when a capture is next released. It takes no place in the queue, so
   * optimistic transactions never form a convoy.
   *
   * @return false if there is nothing to wait for
   */
  synchronized boolean wakeOnRelease(Request request) {
    if (!excludes(request.mode)) {
      return false;
    }
    bystanders = with(bystanders, request);
    hasReadingBystander |= request.mode == PEEK;
    return true;
  }

  /** Has {@code waiter} woken by the next commit to {@code cell}. */
  static void wakeOnChange(Cell cell, Sleeper waiter) {
    while (!of(cell).tryWakeOnChange(waiter)) {
      Thread.onSpinWait();
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // under the monitor
  private synchronized boolean tryWakeOnChange(Sleeper waiter) {
    if (!retired) {
      sleepers = with(sleepers, waiter);
    }
    return !retired;
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // under the monitor
  synchronized void forget(Sleeper waiter) {
    sleepers = without(sleepers, waiter);
    bystanders = without(bystanders, waiter);
    retireIfEmpty();
  }

  @Override
  void wakeSleepers(boolean releasesNext) {
    if (!releasesNext) {
      wakeWatchers(false);
    }
    if (sleepers == null) {
      return;
    }
    ObjectHashSet<Sleeper> woken;
    synchronized (this) {
      woken = sleepers;
      sleepers = null;
      retireIfEmpty();
    }
    if (woken != null) {
      woken.forEach(WAKE);
    }
  }

  /** Has {@code watcher} woken by every commit to the cell and every release of it. */
  static void watch(Cell cell, Sleeper watcher) {
    while (!of(cell).tryWatch(watcher)) {
      Thread.onSpinWait();
    }
  }

  private synchronized boolean tryWatch(Sleeper watcher) {
    if (!retired) {
      Sleeper[] more = Arrays.copyOf(watchers(), watchers().length + 1);
      more[more.length - 1] = watcher;
      watchers = more;
    }
    return !retired;
  }

  /** Takes back {@link #watch}. On a full heap the watcher may stay, and is then woken in vain. */
  synchronized void unwatch(Sleeper watcher) {
    Sleeper[] old = watchers();
    for (int i = 0; i < old.length; i++) {
      if (old[i] == watcher) {
        Sleeper[] fewer = old.length == 1 ? NO_WATCHERS : Arrays.copyOf(old, old.length - 1);
        if (i < fewer.length) {
          fewer[i] = old[fewer.length];
        }
        watchers = fewer.length == 0 ? null : fewer;
        break;
      }
    }
    retireIfEmpty();
  }

  /** The caller must not change the array. */
  static Sleeper[] watchersOf(Cell cell) {
    CellQueue queue = ifAny(cell);
    return queue == null ? NO_WATCHERS : queue.watchers();
  }

  private Sleeper[] watchers() {
    Sleeper[] all = watchers;
    return all == null ? NO_WATCHERS : all;
  }

  private void wakeWatchers(boolean isRelease) {
    for (Sleeper watcher : watchers()) {
      if (isRelease) {
        watcher.wakeAtRelease();
      } else {
        watcher.wake();
      }
    }
  }

  private static ObjectHashSet<Sleeper> with(@Nullable ObjectHashSet<Sleeper> old, Sleeper waiter) {
    ObjectHashSet<Sleeper> waiters = old == null ? new ObjectHashSet<>() : old;
    waiters.add(waiter);
    return waiters;
  }

  private static @Nullable ObjectHashSet<Sleeper> without(
      @Nullable ObjectHashSet<Sleeper> waiters, Sleeper waiter) {
    return waiters != null && waiters.remove(waiter) && waiters.isEmpty() ? null : waiters;
  }
}
