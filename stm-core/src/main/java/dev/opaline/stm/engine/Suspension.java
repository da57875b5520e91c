package dev.opaline.stm.engine;

import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Sets the calling thread's attempt aside. Until {@link #resume}, the thread is outside any block,
 * and may run others. The attempt keeps its captures, which do not stop its own thread.
 *
 * <p>If the attempt can run again, whether it captures must make no difference. So its captures are
 * <em>dropped</em>, and it resumes as an optimistic attempt, when the thread changes what it has
 * read, or when they may be keeping the thread from going on: in a cycle of waits, or after a long
 * wait.
 */
public final class Suspension {
  /** Of no attempt. */
  public static final Suspension NONE = new Suspension(null, null, false);

  private static final ThreadLocal<@Nullable Suspension> INNERMOST = new ThreadLocal<>();

  private final @Nullable Transaction suspended;
  private final @Nullable Suspension outer;

  /** Whether the attempt is in the middle of a wait, and is set aside only to wake others. */
  private final boolean isWaking;

  /** For an attempt whose captures may be dropped, a time that covers all it has read; or 0. */
  private long readsAsOf;

  private Suspension(
      @Nullable Transaction suspended, @Nullable Suspension outer, boolean isWaking) {
    this.suspended = suspended;
    this.outer = outer;
    this.isWaking = isWaking;
  }

  public static Suspension begin() {
    Transaction tx = Transaction.active();
    return tx == null ? NONE : begin(tx, false);
  }

  private static Suspension begin(Transaction tx, boolean isWaking) {
    Headroom.check();
    boolean mayDrop =
        !isWaking && tx.phase == Descriptor.RUNNING && tx.isCapturing() && !tx.runsOnce();
    if (mayDrop) {
      BlockRunner.get().callOf(tx); // makes the call, whose limits say when to drop the captures
    }
    Suspension suspension = new Suspension(tx, INNERMOST.get(), isWaking);
    Descriptors.setAside(tx, Transaction.FACTORY);
    INNERMOST.set(suspension);
    if (mayDrop) {
      suspension.readsAsOf = Clock.tick();
      tx.openCaptures().setDroppable(true);
    }
    return suspension;
  }

  /** It throws no signal: an attempt whose reads were changed meanwhile fails at its next step. */
  public void resume() {
    if (suspended != null) {
      INNERMOST.set(outer);
      Descriptors.putBack(suspended);
      if (readsAsOf != 0) {
        suspended.openCaptures().setDroppable(false);
        Cell spoilt = spoiltRead(suspended);
        if (spoilt != null) {
          suspended.stopCapturing(readsAsOf, spoilt);
        }
      }
    }
  }

  private @Nullable Cell spoiltRead(Transaction tx) {
    Captures captures = tx.openCaptures();
    Cell cell = captures.takeSuspect();
    while (cell != null && LockWord.version(cell.word) <= readsAsOf) {
      cell = captures.takeSuspect();
    }
    return cell;
  }

  /**
   * When the calling thread, which is waiting, should drop captures that it has set aside; or null.
   */
  public static @Nullable WaitLimit dropDeadline() {
    WaitLimit deadline = null;
    for (Suspension each = INNERMOST.get(); each != null; each = each.outer) {
      if (each.suspended != null && each.readsAsOf != 0) {
        deadline =
            each.suspended.limits().untilDrop(deadline == null ? WaitLimit.FOREVER : deadline);
      }
    }
    return deadline;
  }

  /** Drops them if that time has come. Returns the limit, but ending no later than that time. */
  static WaitLimit dropIfDue(WaitLimit limit) {
    WaitLimit deadline = dropDeadline();
    if (deadline != null && deadline.isOver()) {
      dropCaptures();
      return limit;
    }
    return deadline == null ? limit : limit.atMost(deadline.deadline(), 0);
  }

  static void dropCaptures() {
    for (Suspension each = INNERMOST.get(); each != null; each = each.outer) {
      if (each.suspended != null && each.readsAsOf != 0) {
        each.suspended.stopCapturing(each.readsAsOf, each.spoiltRead(each.suspended));
        each.suspended.limits().noteDrop();
        each.readsAsOf = 0;
      }
    }
  }

  /** The highest rank among the attempts that the calling thread has set aside; 0 if none. */
  static int highestRank() {
    int rank = 0;
    for (Suspension each = INNERMOST.get(); each != null; each = each.outer) {
      rank = Math.max(rank, each.suspended == null ? 0 : each.suspended.rank());
    }
    return rank;
  }

  /**
   * Comes before the calling thread parks, so that it holds nobody back meanwhile. Its calls pass
   * on what was allotted to them, and the wake-ups that it has put off are delivered.
   *
   * @param cell whose release it is going to wait for, in this mode, if that is what it waits for
   */
  static void wakeOthers(@Nullable Cell cell, CaptureMode mode) {
    Transaction running = Transaction.active();
    Suspension innermost = INNERMOST.get();
    if (running != null) {
      running.beforeWait(cell, mode);
    }
    for (Suspension each = innermost; each != null; each = each.outer) {
      if (each.suspended != null) {
        each.suspended.beforeWait(cell, mode);
        deliver(running, each.suspended);
      }
    }
    if (running != null) {
      deliver(running, running);
    }
  }

  /**
   * Comes before the calling thread parks for anything but a release. False if it is in no attempt.
   */
  static boolean beforeSleep() {
    boolean hasAttempt = INNERMOST.get() != null || Transaction.active() != null;
    if (hasAttempt) {
      wakeOthers(null, CaptureMode.PEEK);
    }
    return hasAttempt;
  }

  /** Delivers the wake-ups that the calling thread's running attempt has put off. */
  static void deliverWakeUps(Transaction running) {
    deliver(running, running);
  }

  private static void deliver(@Nullable Transaction running, Transaction owner) {
    if (!owner.owesWakeUps()) {
      return;
    }
    Captures captures = running == null ? null : running.captures();
    Suspension suspension = running == null ? NONE : begin(running, true);
    try {
      if (captures != null) {
        captures.lend(Refusal.INSTANCE);
      }
      Cleanup.runAll(owner.takeCleanups(Cleanup.Due.SOON));
    } finally {
      if (captures != null) {
        captures.lend(null);
      }
      suspension.resume();
    }
  }

  /**
   * If the calling thread's attempt is set aside only to wake others, has the task wait for the end
   * of that attempt, and returns true. It is for a block that an executor would run in place.
   */
  public static boolean postponeWhileWaking(Cleanup task) {
    Suspension innermost = INNERMOST.get();
    if (innermost == null || innermost.suspended == null || !innermost.isWaking) {
      return false;
    }
    innermost.suspended.afterEnd(task);
    return true;
  }

  private enum Refusal implements Function<Cell, RuntimeException> {
    INSTANCE;

    @Override
    public RuntimeException apply(Cell cell) {
      return new IllegalStateException(
          "An executor cannot change "
              + Names.describe(cell)
              + ", which the block that woke its task has captured");
    }
  }
}
