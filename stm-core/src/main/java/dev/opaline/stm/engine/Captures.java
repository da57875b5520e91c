package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The cells that one attempt, or one holder outside any attempt, has captured, and its waits for
 * more. No other thread commits to a captured cell, unless both only add to it. Optimistic readers
 * still pass, since an attempt's writes wait in its redo log, until the cell is <em>guarded</em>.
 *
 * <p>The methods that may wait return null, or why the wait was given up.
 */
final class Captures {
  // In a cycle of waits the lowest rank loses. Ordinary ranks are counts of failures.

  /** Of the attempt that has captured {@link #FRONT}. */
  static final int FRONT_RANK = Integer.MAX_VALUE - 4;

  /** The highest rank that can still give way. */
  static final int LAST_TO_GIVE_WAY = Integer.MAX_VALUE - 3;

  /** From this rank on, the owner cannot release its captures and run again. */
  static final int HOLDER_RANK = Integer.MAX_VALUE - 2;

  /** Of the one owner that never loses. */
  static final int TOP_RANK = Integer.MAX_VALUE;

  /**
   * Captured by an attempt that has given way too often. It then outranks every other ordinary
   * attempt, which bounds the number of runs.
   */
  static final Cell FRONT = Names.give(new LongCell(0), "the place in front");

  final Thread thread = Thread.currentThread();

  /** Changed only while the thread is not waiting. */
  private int rank;

  /**
   * Whether the owner may be doing I/O. Waiting for it is a wait that users know of, so an
   * interrupt ends it; waiting for a block that has merely escalated is part of running. Other
   * threads read it without ordering: those that mind look again every few milliseconds.
   */
  private boolean slow;

  /** Whether its guards are those of a commit. Others look only after they have seen a guard. */
  private boolean committing;

  /** What the clock showed just before those were set. */
  private long guardedAt;

  private @Nullable Function<Cell, RuntimeException> refusal;

  /** Whether the owner is set aside, and can do without its captures. */
  private boolean droppable;

  /** The newest claim whose cell the thread may have changed while the owner was set aside. */
  private @Nullable Claim suspects;

  private @Nullable Claim newest;
  private boolean isHold;

  /** The stack must have room for releasing them later. */
  Captures(int rank) {
    this.rank = rank;
  }

  int rank() {
    return rank;
  }

  void setRank(int changed) {
    rank = changed;
  }

  /** Says that the owner is a holder, and no attempt. */
  void markAsHold() {
    isHold = true;
  }

  boolean isHold() {
    return isHold;
  }

  boolean isSlow() {
    return rank >= HOLDER_RANK || slow;
  }

  @Nullable Claim newest() {
    return newest;
  }

  boolean holds(Cell cell) {
    CellQueue queue = CellQueue.ifAny(cell);
    return queue != null && queue.claimOf(this, CaptureMode.PEEK) != null;
  }

  /**
   * While the owner is set aside, its own thread may read these cells but not commit to them.
   *
   * @param refusal what a commit that tries gets thrown; null when the owner is back
   */
  void lend(@Nullable Function<Cell, RuntimeException> refusal) {
    this.refusal = refusal;
  }

  boolean isLent() {
    return refusal != null;
  }

  static boolean isLent(Cell cell) {
    CellQueue queue = CellQueue.ifAny(cell);
    return queue != null && queue.lender() != null;
  }

  static void refuseIfLent(Cell cell) {
    CellQueue queue = CellQueue.ifAny(cell);
    Captures lender = queue == null ? null : queue.lender();
    if (lender != null) {
      throw requireNonNull(lender.refusal).apply(cell);
    }
  }

  /**
   * While they are, the thread may commit to these cells, and {@link #takeSuspect} tells of that.
   */
  void setDroppable(boolean isSetAside) {
    droppable = isSetAside;
  }

  boolean isDroppable() {
    return droppable;
  }

  /** Notes that the thread is about to commit to the claim's cell. Called under the lock bit. */
  void suspect(Claim claim) {
    if (droppable && claim.wasRead && claim.nextSuspect == null) {
      claim.nextSuspect = suspects == null ? claim : suspects;
      suspects = claim;
    }
  }

  /** A cell that the owner has read, and that its own thread may have changed since; if any. */
  @Nullable Cell takeSuspect() {
    Claim claim = suspects;
    if (claim == null) {
      return null;
    }
    suspects = claim.nextSuspect == claim ? null : claim.nextSuspect;
    claim.nextSuspect = null;
    return claim.cell;
  }

  /** Whether the calling thread keeps all others from reading or writing the cell. */
  static boolean isGuardedHere(Cell cell) {
    CellQueue queue = CellQueue.ifAny(cell);
    return queue != null && queue.isGuardedHere();
  }

  /** Whether another thread has a capture that is in the way of this mode. */
  static boolean excludes(Cell cell, CaptureMode wanted) {
    CellQueue queue = CellQueue.ifAny(cell);
    return queue != null && queue.excludes(wanted);
  }

  /** Captures the cell if that takes no wait for another capture, and says whether it has. */
  boolean tryCapture(Cell cell, CaptureMode mode) {
    CellQueue known = CellQueue.ifAny(cell);
    Claim claim = known == null ? null : known.claimOf(this, mode);
    if (claim != null) {
      claim.wasRead |= mode == CaptureMode.READ;
      LockWord.awaitUnlocked(cell);
      return true;
    }
    claim = enqueue(cell, mode, false);
    if (!claim.isReady()) {
      newest = claim.older;
      return false;
    }
    settle(claim);
    return true;
  }

  /** Captures the cell, in its turn if others are in the way. */
  @Nullable Signal capture(Cell cell, CaptureMode mode, WaitLimits limits) {
    if (tryCapture(cell, mode)) {
      return null;
    }
    Claim claim = enqueue(cell, mode, true);
    if (!claim.isReady()) {
      CellQueue queue = requireNonNull(claim.queue);
      Signal failure = Signal.GIVE_WAY;
      try {
        failure = await(queue, claim, this, limits);
      } finally {
        if (failure != null) {
          queue.remove(claim);
        }
      }
      if (failure != null) {
        return failure;
      }
    }
    settle(claim);
    return null;
  }

  /**
   * Like {@link #capture}, exclusively, for an owner that can do without: it gives up at the limit,
   * and in any cycle of waits. Returns the claim if it has got a new one.
   */
  @Nullable Claim captureIfPossible(Cell cell, WaitLimit limit) {
    if (holds(cell)) {
      return null;
    }
    Claim claim = enqueue(cell, CaptureMode.WRITE, true);
    claim.optional = true;
    boolean isGranted = false;
    try {
      isGranted =
          claim.isReady()
              || WaitGraph.await(requireNonNull(claim.queue), claim, this, limit, Patience.ENDLESS)
                  == null;
    } finally {
      if (!isGranted) {
        release(claim);
      }
    }
    return isGranted ? claim : null;
  }

  private Claim enqueue(Cell cell, CaptureMode mode, boolean mayWait) {
    Claim claim = new Claim(this, cell, mode, newest);
    claim.wasRead = mode == CaptureMode.READ;
    newest = claim; // listed before it is queued, so that it is released whatever happens
    CellQueue.enqueue(claim, mayWait);
    return claim;
  }

  /** Waits out a commit that had locked the cell before the claim was granted. */
  private static void settle(Claim claim) {
    LockWord.awaitUnlocked(claim.cell);
    if (claim.cell.isFinal()) {
      release(claim); // it would protect nothing, and could close a cycle with the cell's successor
    }
  }

  /**
   * If another thread has a capture in the way of this mode, waits until one is released.
   *
   * @param held what the waiting attempt has captured, if anything
   */
  static @Nullable Signal awaitRelease(
      Cell cell, CaptureMode wanted, @Nullable Captures held, WaitLimits limits) {
    CellQueue queue = CellQueue.ifAny(cell);
    if (queue == null || !queue.excludes(wanted)) {
      return null;
    }
    Headroom.check();
    Request request = new Request(wanted);
    try {
      return queue.wakeOnRelease(request) ? await(queue, request, held, limits) : null;
    } finally {
      queue.forget(request);
    }
  }

  /** Waits beside the queue until another thread's claim has left it. */
  static @Nullable Signal awaitEndOf(
      Claim claim, @Nullable Captures held, WaitLimit limit, boolean optional) {
    for (CellQueue queue; (queue = claim.queue) != null; ) {
      Request request =
          new Request(CaptureMode.WRITE) {
            @Override
            boolean isOptional() {
              return optional;
            }
          };
      try {
        Signal failure =
            queue.wakeOnRelease(request) && claim.queue != null
                ? WaitGraph.await(queue, request, held, limit, Patience.ENDLESS)
                : null;
        if (failure != null && claim.queue != null) {
          return failure;
        }
      } finally {
        queue.forget(request);
      }
    }
    return null;
  }

  private static @Nullable Signal await(
      CellQueue queue, Request request, @Nullable Captures held, WaitLimits limits) {
    WaitLimit limit = limits.ofWait();
    boolean isNext = !(request instanceof Claim claim) || queue.isNextInLine(claim);
    if (isNext && request.spin()) {
      return null;
    }
    if (limit.isOver()) {
      return Signal.TIMEOUT;
    }
    boolean runsOnce = held != null && held.rank >= HOLDER_RANK;
    boolean mayPark = runsOnce || !limits.holdsOutsideLocks();
    boolean watches =
        !mayPark || (isNext && request instanceof Claim claim && claim.owner.isSlow());
    if (watches && Backoff.comesSoon(request::isReady)) {
      return null;
    }
    if (!mayPark) {
      return Signal.GIVE_WAY;
    }
    if (runsOnce) {
      return WaitGraph.await(queue, request, held, limit, Patience.ENDLESS);
    }
    Patience patience = limits.patience(held == null ? Patience.ENDLESS : held.patience(request));
    return WaitGraph.await(queue, request, held, limit, patience);
  }

  /**
   * An owner that holds anything gives way behind a slow thread, since it holds up others that
   * share nothing with that thread. The time doubles with each failure, from 2 ms to about a
   * second, so short writers cannot starve it.
   */
  private Patience patience(Request request) {
    boolean holdsAny = (request instanceof Claim claim ? claim.older : newest) != null;
    return holdsAny
        ? new Patience(2_000_000L << Math.min(rank, 9), Signal.GIVE_WAY)
        : Patience.ENDLESS;
  }

  /** The owner may now do I/O. It has no more use for the place in front, and others may have. */
  void becomeSlow() {
    slow = true;
    for (Claim claim = newest; claim != null; claim = claim.older) {
      if (claim.cell == FRONT) {
        release(claim);
      }
    }
  }

  /**
   * Guards all that was captured to be changed, for a commit whose effects show before its values.
   */
  void guardForCommit() {
    if (!committing) {
      guardedAt = Clock.now();
      committing = true;
    }
    guardSince(null);
    Clock.takeVersion(false); // such a guard counts as a change, so no commit may skip validation
  }

  boolean isCommitting() {
    return committing;
  }

  /** Keeps readers out of each cell that was captured to be changed, since {@code oldest}. */
  void guardSince(@Nullable Claim oldest) {
    for (Claim claim = newest; claim != null && claim != oldest; claim = claim.older) {
      CellQueue queue = claim.queue;
      if (queue != null && claim.mode != CaptureMode.READ) {
        queue.setGuarding(claim, true);
      }
    }
  }

  /** Releases every cell that does not stand for a lock. */
  void drop() {
    droppable = false;
    boolean hasLock = false;
    for (Claim claim = newest; claim != null; claim = claim.older) {
      if (claim.cell.isLock()) {
        hasLock = true;
      } else {
        release(claim);
      }
    }
    newest = hasLock ? newest : null;
  }

  void releaseAll() {
    if (committing) {
      OpenSnapshot.noteEndOfGuard(guardedAt);
    }
    for (; newest != null; newest = newest.older) {
      release(newest);
    }
  }

  static void release(Claim claim) {
    CellQueue queue = claim.queue;
    if (queue != null) {
      queue.remove(claim);
    }
  }
}
