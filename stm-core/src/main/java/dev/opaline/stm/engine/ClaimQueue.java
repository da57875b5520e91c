package dev.opaline.stm.engine;

import static dev.opaline.stm.engine.CaptureMode.PEEK;
import static dev.opaline.stm.engine.CaptureMode.WRITE;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * The claims on one cell, first in, first out, with the granted ones at the front.
 *
 * <p>The granted claims either all belong to one thread, or all have one mode that can be shared.
 * So a look at two threads' claims tells whether any is in the way, however many there are, and a
 * long queue has an index in which a thread finds its own.
 *
 * <p>The list is changed under this object's monitor. The questions do without it, since a commit
 * asks them under the lock bit.
 */
abstract class ClaimQueue extends Cell.Metadata {
  private static final VarHandle FIRST =
      Handles.field(MethodHandles.lookup(), "first", Claim.class);

  /** A queue that grows longer than this gets an index. */
  private static final int SHORT = 16;

  /** A thread, by identity: a subclass may have an {@code equals} of its own. */
  private record Key(Thread thread) {
    @Override
    public boolean equals(@Nullable Object other) {
      return other instanceof Key key && key.thread == thread;
    }

    @Override
    public int hashCode() {
      return System.identityHashCode(thread);
    }
  }

  final Cell cell;

  /** Volatile, because it is the announcement that a commit looks for. */
  private volatile @Nullable Claim first;

  private @Nullable Claim firstWaiting;
  private @Nullable Claim last;
  private int length;

  /** Each thread's first claim. */
  private volatile @Nullable Map<Object, Claim> index;

  /** How many claims are guarding. Changed under the cell's lock bit. */
  private int guards;

  ClaimQueue(Cell cell) {
    this.cell = cell;
  }

  // Questions, none of which blocks

  final boolean hasClaims() {
    return first != null;
  }

  /** Whether it is so long that nothing should look at every claim each time. */
  public final boolean isCrowded() {
    return index != null;
  }

  private static @Nullable Claim granted(@Nullable Claim claim) {
    return claim != null && claim.isReady() ? claim : null;
  }

  /** The calling thread's first granted claim; {@link #nextOwn} leads to its others. */
  final @Nullable Claim firstOwn() {
    Thread thread = Thread.currentThread();
    Map<Object, Claim> known = index;
    if (known != null) {
      return granted(known.get(new Key(thread)));
    }
    Claim claim = granted(first);
    while (claim != null && claim.thread != thread) {
      claim = granted(claim.next);
    }
    return claim;
  }

  static @Nullable Claim nextOwn(Claim claim) {
    return granted(claim.sibling);
  }

  public final boolean isHeldHere() {
    return firstOwn() != null;
  }

  /** The claim of {@code owner} that serves for this mode; for {@code PEEK}, any does. */
  final @Nullable Claim claimOf(Captures owner, CaptureMode wanted) {
    for (Claim claim = firstOwn(); claim != null; claim = nextOwn(claim)) {
      if (claim.owner == owner && (claim.mode == wanted || claim.mode == WRITE || wanted == PEEK)) {
        return claim;
      }
    }
    return null;
  }

  /** Whether the calling thread keeps all others from reading or writing the cell. */
  final boolean isGuardedHere() {
    for (Claim claim = firstOwn(); claim != null; claim = nextOwn(claim)) {
      if (claim.guarding && claim.mode == WRITE) {
        return true;
      }
    }
    return false;
  }

  /** Whether another thread has a capture that is in the way of this mode. */
  final boolean excludes(CaptureMode wanted) {
    return inTheWay(Thread.currentThread(), wanted) != null;
  }

  /** A granted claim that keeps this thread, or any if it is null, from having this mode. */
  private @Nullable Claim inTheWay(@Nullable Thread thread, CaptureMode wanted) {
    Thread sharer = null;
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.excludes(thread, wanted)) {
        return claim;
      }
      if (wanted != PEEK && claim.thread != thread) {
        if (sharer != null && sharer != claim.thread) {
          return null; // two threads share this mode, so all others do too
        }
        sharer = claim.thread;
      }
    }
    return null;
  }

  @Override
  final boolean isBeingChanged() {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.excludes(Thread.currentThread(), PEEK) && claim.owner.isCommitting()) {
        return true;
      }
    }
    return false;
  }

  public final boolean isHeldForLong() {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.thread != Thread.currentThread() && (claim.owner.isSlow() || cell.isLock())) {
        return true;
      }
    }
    return false;
  }

  /** The claim that has been granted for longest, if any. */
  final @Nullable Claim oldest() {
    return first;
  }

  // Questions under the monitor

  /** Whether a thread that has no claim here would get this mode at once. */
  final synchronized boolean isFreeFor(CaptureMode wanted) {
    return inTheWay(null, wanted) == null && (wanted == PEEK || firstWaiting == null);
  }

  final synchronized boolean isNextInLine(Claim claim) {
    return firstWaiting == claim;
  }

  /**
   * Returns another thread's granted claim that {@linkplain Claim#mayBeUpgraded may be upgraded}
   * and is still awaited. If there is none, this claim becomes such a one.
   */
  final synchronized @Nullable Claim yieldOrExpectUpgrade(Claim own, long now, long nanos) {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      if (claim.mayBeUpgraded && claim.thread != own.thread && claim.awaitedUntil - now > 0) {
        return claim;
      }
    }
    own.mayBeUpgraded = true;
    own.awaitedUntil = now + nanos;
    return null;
  }

  final boolean hasWaitingClaims() {
    return firstWaiting != null;
  }

  public final List<Captures> holders() {
    List<Captures> owners = new ArrayList<>();
    grantedClaims().forEach(claim -> owners.add(claim.owner));
    return owners;
  }

  final synchronized List<Claim> grantedClaims() {
    List<Claim> all = new ArrayList<>();
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      all.add(claim);
    }
    return all;
  }

  /**
   * Claims that are still waiting count only if no granted one is in the way: they wait for the
   * granted ones too, and a long queue would make every search for a cycle quadratic.
   */
  final List<Captures> ownersInTheWayOf(Request request) {
    List<Captures> owners = new ArrayList<>();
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

  // Changes

  /** For a queue that no other thread knows yet. */
  final void startWith(Claim claim) {
    FIRST.set(this, claim);
    last = claim;
    length = 1;
  }

  /**
   * Adds the calling thread's claim, and grants it if nothing is in its way. The caller has the
   * monitor.
   *
   * @param mayWait false to leave it out instead of having it wait
   * @param self this queue, for the claim to refer to
   */
  final void link(Claim claim, boolean mayWait, CellQueue self) {
    Claim elder = firstOwn();
    boolean jumps = elder != null; // those in the queue are waiting for this thread
    boolean grants = (jumps || firstWaiting == null) && !excludes(claim.mode);
    if (!grants && !mayWait) {
      return;
    }
    while (elder != null && elder.sibling != null) {
      elder = elder.sibling;
    }
    Map<Object, Claim> known = index == null && length >= SHORT ? buildIndex() : index;
    if (known != null) {
      list(known, claim);
    }
    claim.setReady(grants);

    // No calls from here on, so a stack overflow cannot leave the queue half linked.
    Claim after = jumps ? firstWaiting : null;
    Claim before = after == null ? last : after.previous;
    claim.queue = self;
    claim.previous = before;
    length++;
    if (elder != null) {
      elder.sibling = claim;
    }
    if (!grants && (jumps || firstWaiting == null)) {
      firstWaiting = claim;
    }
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
  }

  private Map<Object, Claim> buildIndex() {
    Map<Object, Claim> built = new ConcurrentHashMap<>();
    for (Claim claim = first; claim != null; claim = claim.next) {
      list(built, claim);
    }
    index = built;
    return built;
  }

  private static void list(Map<Object, Claim> index, Claim claim) {
    Key key = new Key(claim.thread);
    claim.key = key;
    index.merge(key, claim, (listed, added) -> listed.queue == null ? added : listed);
  }

  /**
   * Takes the calling thread's claim out, granted or not, and grants those that can now be. It
   * allocates nothing. The caller has the monitor.
   *
   * @return the first of those, for {@link #unparkFrom}; null if there are none
   */
  final @Nullable Claim unlink(Claim claim) {
    unlinkFromSiblings(claim);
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
    firstWaiting = firstWaiting == claim ? after : firstWaiting;
    claim.queue = null;
    claim.previous = null;
    if (--length == 0 && index != null) {
      index = null;
    }
    Claim waited = firstWaiting;
    for (Claim next = waited;
        next != null && inTheWay(next.thread, next.mode) == null;
        next = firstWaiting) {
      firstWaiting = next.next;
      next.setReady(true);
    }
    return firstWaiting == waited ? null : waited;
  }

  /** Called without the monitor, at which a crowd would otherwise pile up as it wakes. */
  static void unparkFrom(@Nullable Claim first) {
    for (Claim claim = granted(first); claim != null; claim = granted(claim.next)) {
      claim.unpark();
    }
  }

  private void unlinkFromSiblings(Claim claim) {
    Map<Object, Claim> known = index;
    Object key = claim.key;
    Claim elder = known == null || key == null ? firstOwn() : known.get(key);
    if (elder == claim && known != null && key != null) {
      if (claim.sibling == null) {
        known.remove(key);
      } else {
        known.put(key, claim.sibling);
      }
    }
    for (; elder != null && elder != claim; elder = elder.sibling) {
      if (elder.sibling == claim) {
        elder.sibling = claim.sibling;
        break;
      }
    }
  }

  /**
   * Sets the guard bit for as long as any granted claim wants it. Several threads that add may do
   * so at once, and the lock bit keeps them apart.
   */
  final void setGuarding(Claim claim, boolean guarding) {
    if (claim.guarding == guarding) {
      return;
    }
    if (guarding && cell.isReadPlainly()) {
      PlainReads.stopToReserve();
    }
    while (!LockWord.tryLock(cell)) {
      LockWord.awaitUnlocked(cell);
    }
    int change = guarding ? 1 : -1;
    claim.guarding = guarding;
    guards += change;
    try {
      LockWord.unlockGuarded(cell, guards > 0);
    } catch (StackOverflowError e) {
      claim.guarding = !guarding;
      guards -= change;
      cell.word = cell.word & ~LockWord.LOCKED;
      throw e;
    }
    if (!guarding && cell.isReadPlainly()) {
      PlainReads.resume();
    }
  }
}
