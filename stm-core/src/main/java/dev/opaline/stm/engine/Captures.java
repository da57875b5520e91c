package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.CellQueue.Claim;
import dev.opaline.stm.engine.CellQueue.Request;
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
   * interrupt ends it; waiting for a block that has merely escalated is part of running.
   */
  private volatile boolean slow;

  private @Nullable Function<Cell, RuntimeException> refusal;
  private @Nullable Claim newest;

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

  boolean isSlow() {
    return rank >= HOLDER_RANK || slow;
  }

  @Nullable Claim newest() {
    return newest;
  }

  boolean holds(Cell cell) {
    CellQueue queue = CellQueue.ifAny(cell);
    return queue != null && queue.isCapturedBy(this, CaptureMode.PEEK);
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

  /**
   * Captures the cell, and waits out a commit that had locked it earlier.
   *
   * @param mayPark false to give way instead
   */
  @Nullable Signal capture(Cell cell, CaptureMode mode, WaitLimit limit, boolean mayPark) {
    CellQueue known = CellQueue.ifAny(cell);
    Claim claim = null;
    if (known == null || !known.isCapturedBy(this, mode)) {
      claim = new Claim(this, cell, mode, newest);
      newest = claim; // listed before it is queued, so that it is released whatever happens
      CellQueue.enqueue(claim);
      if (!claim.isReady()) {
        CellQueue queue = requireNonNull(claim.queue());
        Signal failure = Signal.GIVE_WAY;
        try {
          failure = await(queue, claim, this, limit, mayPark);
        } finally {
          if (failure != null) {
            queue.remove(claim);
          }
        }
        if (failure != null) {
          return failure;
        }
      }
    }
    LockWord.awaitUnlocked(cell);
    if (claim != null && cell.isFinal()) {
      release(claim); // it would protect nothing, and could close a cycle with the cell's successor
    }
    return null;
  }

  /**
   * If another thread has a capture in the way of this mode, waits until one is released.
   *
   * @param held what the waiting attempt has captured, if anything
   */
  static @Nullable Signal awaitRelease(
      Cell cell, CaptureMode wanted, @Nullable Captures held, WaitLimit limit, boolean mayPark) {
    CellQueue queue = CellQueue.ifAny(cell);
    if (queue == null || !queue.excludes(wanted)) {
      return null;
    }
    Headroom.check();
    Request request = new Request(wanted);
    try {
      return queue.wakeOnRelease(request) ? await(queue, request, held, limit, mayPark) : null;
    } finally {
      queue.forget(request);
    }
  }

  private static @Nullable Signal await(
      CellQueue queue, Request request, @Nullable Captures held, WaitLimit limit, boolean mayPark) {
    if (request.spin()) {
      return null;
    }
    if (limit.isOver()) {
      return Signal.TIMEOUT;
    }
    boolean watches = !mayPark || (request instanceof Claim claim && claim.owner.isSlow());
    if (watches && Backoff.comesSoon(request::isReady)) {
      return null;
    }
    long grace = held == null ? 0 : held.graceNanos(request);
    return mayPark ? WaitGraph.await(queue, request, held, limit, grace) : Signal.GIVE_WAY;
  }

  /**
   * How long the owner waits behind a slow thread before it gives way, since it holds up others
   * that share nothing with that thread; 0 if it cannot or need not. The time doubles with each
   * failure, from 2 ms to about a second, so short writers cannot starve it.
   */
  private long graceNanos(Request request) {
    boolean holdsAny = (request instanceof Claim claim ? claim.older : newest) != null;
    return holdsAny && rank < HOLDER_RANK ? 2_000_000L << Math.min(rank, 9) : 0;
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

  /** Keeps readers out of each cell that was captured to be changed, since {@code oldest}. */
  void guardSince(@Nullable Claim oldest) {
    for (Claim claim = newest; claim != null && claim != oldest; claim = claim.older) {
      CellQueue queue = claim.queue();
      if (queue != null && claim.mode != CaptureMode.READ) {
        queue.setGuarding(claim, true);
      }
    }
  }

  void releaseAll() {
    for (; newest != null; newest = newest.older) {
      release(newest);
    }
  }

  private static void release(Claim claim) {
    CellQueue queue = claim.queue();
    if (queue != null) {
      queue.remove(claim);
    }
  }
}
