package dev.opaline.stm.engine;

import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Decides how long one call waits: in {@code retry}, and behind other threads.
 *
 * <p>A call may hold <em>outside locks</em>, such as a database's, which the wait graph cannot see.
 * If its block can run again, it then never parks. Otherwise each of its waits has a time limit,
 * which is also <em>imposed</em> on the thread's waits for holds and locks, and on those of code
 * for which the block is set aside.
 */
public final class WaitLimits {
  /** How long a block that runs once waits for another, if it holds outside locks. */
  public static final Duration DEFAULT_WAIT = Duration.ofSeconds(10);

  /** A call on an executor gives up its thread at once so many times in a row. */
  private static final int PROMPT_BLOCKS = 8;

  private static final long MILLISECOND = 1_000_000;

  /** Those of the innermost attempt that is set aside, and whose waits are limited. */
  private static final ThreadLocal<@Nullable WaitLimits> IMPOSED = new ThreadLocal<>();

  /** Whether the call can wait without a thread. */
  private final boolean sparesThread;

  /** Whether it keeps its thread all the same, until it next sleeps in {@code retry}. */
  private boolean keepsThread;

  private boolean started;
  private long start;

  /** Of the whole call. */
  private WaitLimit limit;

  private boolean holdsOutsideLocks;

  /** Bounds each wait for a capture, where the call has no deadline. */
  private @Nullable Duration longestWait;

  /** When to run the block again even if nothing has changed. */
  private @Nullable WaitLimit alarm;

  /** How many attempts have ended with {@link Signal#BLOCKED} since the last {@code retry}. */
  private int blocks;

  /** When the attempt's thread first waited while it was set aside with its captures. */
  private @Nullable Long waitsAsideSince;

  /** How many attempts have had to drop their captures. */
  private int drops;

  /** For a call or a wait without a timeout of its own. */
  public WaitLimits(WaitLimit limit) {
    this(limit, null, false);
  }

  /** The timeout, if there is one, counts from now. */
  public WaitLimits(WaitLimit limit, @Nullable Duration timeout, boolean sparesThread) {
    this.sparesThread = sparesThread;
    this.limit = timeout == null ? limit : limit.atMost(start(), Arguments.nanos(timeout));
  }

  /**
   * When the call began. Reading the time would double the cost of a short transaction, so a call
   * without a timeout notes it only when it first waits or is first asked.
   */
  private long start() {
    if (!started) {
      start = System.nanoTime();
      started = true;
    }
    return start;
  }

  /** Forgets what an earlier attempt has asked for. */
  public void beginAttempt() {
    waitsAsideSince = null;
    alarm = null;
    longestWait = null;
    holdsOutsideLocks = false;
  }

  // The whole call

  public WaitLimit ofCall() {
    return limit;
  }

  /** The call's deadline, if it has a timeout and still heeds it. */
  @SuppressWarnings("ReferenceEquality") // the constant marks a call that makes one attempt
  public WaitLimit deadline() {
    return limit == WaitLimit.NONE ? WaitLimit.FOREVER : limit;
  }

  /** From now on the call heeds neither its timeout nor interrupts. */
  public void liftDeadline() {
    limit = WaitLimit.FOREVER;
  }

  /** Like {@link #liftDeadline}, and the limit on each wait goes too. */
  public void liftAll() {
    liftDeadline();
    longestWait = null;
  }

  // In retry

  /** For a {@code retry} that goes to sleep now. */
  public WaitLimit beginSleep() {
    start();
    blocks = 0;
    keepsThread = false;
    return Objects.requireNonNullElse(alarm, limit);
  }

  public boolean hasAlarm() {
    return alarm != null;
  }

  /**
   * Whether this much time has passed since the outermost block began. If not, a {@code retry} of
   * this attempt sleeps no longer than that.
   */
  public boolean hasExpired(long nanos) {
    if (WaitLimit.FOREVER.atMost(start(), nanos).isOver()) {
      return true;
    }
    setAlarm(start(), nanos);
    return false;
  }

  /** Has a {@code retry} of this attempt sleep no longer than this, from now. */
  public void wakeWithin(long nanos) {
    setAlarm(System.nanoTime(), nanos);
  }

  /** The same, but only for a call that sleeps on its thread. */
  public void wakeThreadWithin(long nanos) {
    if (!sparesThread) {
      wakeWithin(nanos);
    }
  }

  private void setAlarm(long from, long nanos) {
    alarm = Objects.requireNonNullElse(alarm, limit).atMost(from, nanos);
  }

  // Behind another thread

  /** For a wait for a capture that begins now. */
  WaitLimit ofWait() {
    return eachWaitOr(limit);
  }

  /** For a call that begins now to wait for a release without a thread. */
  public WaitLimit beginBlock() {
    blocks++;
    return limit;
  }

  /**
   * A call on an executor gives up its thread at once, and so its place in the queue. If others
   * keep getting in first, it keeps both for four times as long each time, so that it does not
   * starve.
   *
   * @param usual that of a call that waits on its thread
   */
  Patience patience(Patience usual) {
    long nanos =
        blocks < PROMPT_BLOCKS ? 0 : MILLISECOND << Math.min(2 * (blocks - PROMPT_BLOCKS), 30);
    return sparesThread && !keepsThread && nanos <= usual.nanos()
        ? new Patience(nanos, Signal.BLOCKED)
        : usual;
  }

  /** For a call whose thread would only wait for it anyway. */
  public void keepThread() {
    keepsThread = true;
  }

  /**
   * The limit, but ending when an attempt that is set aside drops its captures, since its thread
   * may be waiting for one that needs them. That is four times later in each attempt, so short
   * writers cannot starve it.
   */
  WaitLimit untilDrop(WaitLimit given) {
    waitsAsideSince = waitsAsideSince == null ? System.nanoTime() : waitsAsideSince;
    return given.atMost(waitsAsideSince, (10 * MILLISECOND) << Math.min(2 * drops, 24));
  }

  void noteDrop() {
    drops++;
  }

  // Outside locks

  public boolean holdsOutsideLocks() {
    return holdsOutsideLocks;
  }

  public void setHoldsOutsideLocks(boolean holds) {
    holdsOutsideLocks = holds;
  }

  /** Unless the call heeds a timeout, no wait of this attempt lasts longer than this. */
  public void limitEachWait(Duration longest) {
    longestWait = longest;
  }

  public @Nullable Duration longestWait() {
    return longestWait;
  }

  /** The given limit, or if that has no deadline, the one for each wait. */
  private WaitLimit eachWaitOr(WaitLimit given) {
    return longestWait == null || given.timed()
        ? given
        : given.atMost(System.nanoTime(), Arguments.nanos(longestWait));
  }

  /** Notes whose limit the calling thread heeds from now on, and returns whose it did so far. */
  static @Nullable WaitLimits impose(@Nullable WaitLimits limits) {
    WaitLimits earlier = IMPOSED.get();
    IMPOSED.set(limits);
    return earlier;
  }

  /** Runs a clean-up that must not be given up, though a block that is set aside holds rows. */
  public static void withoutImposedLimit(Runnable cleanUp) {
    WaitLimits earlier = impose(null);
    try {
      cleanUp.run();
    } finally {
      impose(earlier);
    }
  }

  /**
   * When a wait that the calling thread begins now must end; null if it need not.
   *
   * @param own those of the thread's running block, if it has one
   */
  static @Nullable WaitLimit imposed(@Nullable WaitLimits own) {
    WaitLimits limits = own != null && own.longestWait != null ? own : IMPOSED.get();
    return limits == null || limits.longestWait == null
        ? null
        : limits.eachWaitOr(limits.deadline());
  }

  /** What ends a wait that has reached the imposed limit. */
  static Signal suspicion(String awaited) {
    return Signal.deadlock(
        "thread '%s' has waited too long for %s while it holds a database connection, so it may be in a cycle of waits through a row. Try again, or give the transaction a longer timeout"
            .formatted(Thread.currentThread().getName(), awaited));
  }
}
