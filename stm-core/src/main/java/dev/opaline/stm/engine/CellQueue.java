package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.CaptureMode.PEEK;
import static dev.opaline.stm.engine.CaptureMode.WRITE;

import dev.opaline.stm.agrona.collections.ObjectHashSet;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * A cell's metadata: the threads that have captured it or wait for it, and its name and access
 * control, if it has those. It is attached on demand, and retires when it is empty; a thread that
 * finds it retired attaches a new one.
 *
 * <p>Claims queue first in, first out, and the granted ones are always at the front. The list is
 * changed under this object's monitor, but read without it, since a commit reads it under the lock
 * bit. A claim that leaves keeps its forward link, so a reader finds every claim that stays.
 */
final class CellQueue extends Cell.Metadata implements WaitGraph.Target {
  private static final VarHandle METADATA =
      Handles.field(MethodHandles.lookup(), Cell.class, "metadata", Cell.Metadata.class);
  private static final VarHandle FIRST =
      Handles.field(MethodHandles.lookup(), "first", Claim.class);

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

  /** A wait until no other thread's capture excludes this mode. */
  static class Request extends Waiter {
    final CaptureMode mode;

    Request(CaptureMode mode) {
      this.mode = mode;
    }
  }

  /** A place in the queue. It is {@linkplain #isReady ready} once the capture is granted. */
  static final class Claim extends Request {
    final Captures owner;
    final Cell cell;

    /** The owner's previous claim. */
    final @Nullable Claim older;

    /** Whether the claim keeps other threads' reads out. Changed under the cell's lock bit. */
    private boolean guarding;

    private @Nullable CellQueue queue;
    private @Nullable Claim previous;
    private volatile @Nullable Claim next;

    Claim(Captures owner, Cell cell, CaptureMode mode, @Nullable Claim older) {
      super(mode);
      this.owner = owner;
      this.cell = cell;
      this.older = older;
    }

    /** Null once the claim has left it. */
    @Nullable CellQueue queue() {
      return queue;
    }

    /** A thread never stands in its own way. */
    private boolean excludes(Thread other, CaptureMode wanted) {
      return thread != other && (wanted == PEEK ? guarding : wanted != mode || wanted == WRITE);
    }
  }

  private final Cell cell;
  private volatile @Nullable String name;
  private volatile @Nullable AccessControl control;
  private boolean pinned;
  private boolean retired;

  // These two are volatile because they are the announcements that a commit looks for.
  private volatile @Nullable Claim first;
  private volatile @Nullable ObjectHashSet<Sleeper> sleepers;

  private @Nullable Claim last;

  /** Those that wait for a release without a place in the queue. */
  private @Nullable ObjectHashSet<Sleeper> bystanders;

  /** How many releases have not woken the bystanders. */
  private int passedOver;

  private CellQueue(Cell cell) {
    this.cell = cell;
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

  private void retireIfEmpty() {
    if (!pinned && !retired && isIdle()) {
      retired = true;
      METADATA.setRelease(cell, (Cell.Metadata) null);
    }
  }

  synchronized boolean isIdle() {
    return first == null && sleepers == null && bystanders == null;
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

  // Questions, none of which blocks

  @Override
  boolean admits(boolean adds, boolean authorized) {
    AccessControl access = control;
    return (first == null || !(excludes(CaptureMode.toChange(cell, adds)) || lender() != null))
        && (access == null || authorized || access.lets(true));
  }

  @Override
  boolean admitsRead(long word) {
    AccessControl access = control;
    return (access == null || access.lets(false)) && (!LockWord.isGuarded(word) || isGuardedHere());
  }

  @Override
  boolean hasSleepers() {
    return sleepers != null;
  }

  private static @Nullable Claim granted(@Nullable Claim claim) {
    return claim != null && claim.isReady() ? claim : null;
  }

  /** Whether another thread has a capture that is in the way of this mode. */
  boolean excludes(CaptureMode wanted) {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.excludes(Thread.currentThread(), wanted)) {
        return true;
      }
    }
    return false;
  }

  /** Whether {@code owner} has a capture that serves for this mode; for {@code PEEK}, any does. */
  boolean isCapturedBy(Captures owner, CaptureMode wanted) {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.owner == owner && (claim.mode == wanted || claim.mode == WRITE || wanted == PEEK)) {
        return true;
      }
    }
    return false;
  }

  /** Whether the calling thread keeps all others from reading or writing the cell. */
  boolean isGuardedHere() {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.thread == Thread.currentThread() && claim.guarding && claim.mode == WRITE) {
        return true;
      }
    }
    return false;
  }

  /** The calling thread's captures here that are {@linkplain Captures#lend lent}, if any are. */
  @Nullable Captures lender() {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.thread == Thread.currentThread() && claim.owner.isLent()) {
        return claim.owner;
      }
    }
    return null;
  }

  @Override
  public boolean isHeldForLong() {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.thread != Thread.currentThread() && (claim.owner.isSlow() || cell.isLock())) {
        return true;
      }
    }
    return false;
  }

  // Captures

  /** Queues the claim, and grants it at once if nothing is in its way. */
  static void enqueue(Claim claim) {
    if (claim.cell.metadata == null && attachWith(claim)) {
      return;
    }
    while (!of(claim.cell).tryEnqueue(claim)) {
      Thread.onSpinWait();
    }
  }

  /** The common case: a new queue has the claim in it from the start. */
  private static boolean attachWith(Claim claim) {
    CellQueue fresh = new CellQueue(claim.cell);
    FIRST.set(fresh, claim);
    fresh.last = claim;
    claim.setReady(true);
    claim.queue = fresh;
    if (METADATA.compareAndSet(claim.cell, (Cell.Metadata) null, (Cell.Metadata) fresh)) {
      return true;
    }
    claim.queue = null;
    claim.setReady(false);
    return false;
  }

  private synchronized boolean tryEnqueue(Claim claim) {
    if (retired) {
      return false;
    }
    boolean excluded = false;
    boolean jumps = false;
    Claim waiting = first;
    for (; waiting != null && waiting.isReady(); waiting = waiting.next) {
      excluded |= waiting.excludes(claim.thread, claim.mode);
      jumps |= waiting.thread == claim.thread; // those in the queue are waiting for this thread
    }
    claim.setReady(!excluded && (jumps || waiting == null));

    // No calls from here on, so a stack overflow cannot leave the queue half linked.
    Claim after = jumps ? waiting : null;
    Claim before = after == null ? last : after.previous;
    claim.queue = this;
    claim.previous = before;
    if (after == null) {
      last = claim;
    } else {
      claim.next = after;
      after.previous = claim;
    }
    if (before == null) {
      first = claim;
    } else {
      before.next = claim;
    }
    return true;
  }

  /**
   * Sets the guard bit for as long as any granted claim wants it. Several threads that add may do
   * so at once, and the lock bit keeps them apart.
   */
  void setGuarding(Claim claim, boolean guarding) {
    if (claim.guarding == guarding) {
      return;
    }
    if (guarding && cell.isReadPlainly()) {
      PlainReads.stopToReserve();
    }
    while (!LockWord.tryLock(cell)) {
      LockWord.awaitUnlocked(cell);
    }
    try {
      claim.guarding = guarding;
      boolean any = false;
      for (Claim each = granted(first); each != null && !any; each = granted(each.next)) {
        any = each.guarding;
      }
      LockWord.unlockGuarded(cell, any);
    } catch (StackOverflowError e) {
      claim.guarding = !guarding;
      cell.word = cell.word & ~LockWord.LOCKED;
      throw e;
    }
    if (!guarding && cell.isReadPlainly()) {
      PlainReads.resume();
    }
  }

  /** Takes a claim out of the queue, granted or not, and lets those behind it proceed. */
  void remove(Claim claim) {
    setGuarding(claim, false);
    ObjectHashSet<Sleeper> woken;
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
      claim.queue = null;
      claim.previous = null;
      grantNext();
      woken = bystanders;
      if (woken != null && staysBusy(claim) && ++passedOver < woken.size()) {
        return;
      }
      passedOver = 0;
      bystanders = null;
      retireIfEmpty();
    }
    if (woken != null) {
      woken.forEach(WAKE);
    }
  }

  /**
   * Whether the cell has just passed from one brief writer to the next. Bystanders that were woken
   * now would only come back to wait, so the more of them there are, the less often that is done.
   */
  private boolean staysBusy(Claim left) {
    Claim staying = first;
    return staying != null
        && staying.mode == WRITE
        && !staying.owner.isSlow()
        && !left.owner.isSlow()
        && !cell.isLock();
  }

  private void grantNext() {
    for (Claim claim = first; claim != null; claim = claim.next) {
      if (!claim.isReady()) {
        for (Claim ahead = first; ahead != null && ahead != claim; ahead = ahead.next) {
          if (ahead.excludes(claim.thread, claim.mode)) {
            return;
          }
        }
        claim.wake();
      }
    }
  }

  /**
   * Claims that are still waiting count only if no granted one is in the way: they wait for the
   * granted ones too, and a long queue would make every search for a cycle quadratic.
   */
  @Override
  public synchronized List<Captures> inTheWayOf(Waiter waiter) {
    Request request = (Request) waiter;
    List<Captures> owners = new ArrayList<>();
    if (!(request instanceof Claim) && (bystanders == null || !bystanders.contains(request))) {
      return owners; // it is being woken
    }
    boolean grantedOne = false;
    for (Claim claim = first; claim != null && claim != request; claim = claim.next) {
      if (!claim.isReady() && (grantedOne || !(request instanceof Claim))) {
        break;
      }
      if (claim.excludes(request.thread, request.mode)) {
        owners.add(claim.owner);
        grantedOne |= claim.isReady();
      }
    }
    return owners;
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
  void wakeSleepers() {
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
