package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.WaitLimit;
import java.time.Duration;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** How long one call may wait: for other threads' captures, and in {@code retry}. */
final class Limits {
  private boolean started;
  private long start;

  /** Of the whole call. */
  private WaitLimit limit;

  /** Bounds each wait for a capture, where the call has no deadline. */
  private @Nullable Duration longestWait;

  /** When to run the block again even if nothing has changed. */
  private @Nullable WaitLimit alarm;

  Limits(Options options) {
    Duration timeout = options.timeout();
    WaitLimit ofKind = options.kind().waitLimit();
    limit = timeout == null ? ofKind : ofKind.atMost(start(), Arguments.nanos(timeout));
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

  WaitLimit ofCall() {
    return limit;
  }

  /** For a wait for a capture that begins now. */
  WaitLimit ofWait() {
    return eachWaitOr(limit);
  }

  /** The given limit, or if that has no deadline, the one for each wait. */
  WaitLimit eachWaitOr(WaitLimit given) {
    return longestWait == null || given.timed()
        ? given
        : given.atMost(System.nanoTime(), Arguments.nanos(longestWait));
  }

  /** For a {@code retry} that goes to sleep now. */
  WaitLimit beginSleep() {
    start();
    return Objects.requireNonNullElse(alarm, limit);
  }

  @Nullable Duration longestWait() {
    return longestWait;
  }

  void limitEachWait(Duration longest) {
    longestWait = longest;
  }

  boolean hasAlarm() {
    return alarm != null;
  }

  /** See {@link dev.opaline.stm.engine.BlockRunner#hasExpired}. */
  boolean hasExpired(long nanos) {
    if (WaitLimit.FOREVER.atMost(start(), nanos).isOver()) {
      return true;
    }
    wakeWithin(start(), nanos);
    return false;
  }

  void wakeWithin(long from, long nanos) {
    alarm = Objects.requireNonNullElse(alarm, limit).atMost(from, nanos);
  }

  /** From now on the call heeds neither its timeout nor interrupts. */
  void liftDeadline() {
    limit = WaitLimit.FOREVER;
  }

  void liftAll() {
    liftDeadline();
    longestWait = null;
  }

  /** Forgets what an earlier attempt has asked for. */
  void beginAttempt() {
    alarm = null;
    longestWait = null;
  }

  TransactionTimeoutException timedOut(Options options) {
    return longestWait != null && !limit.timed()
        ? TransactionTimeoutException.behindOutsideLocks(options, longestWait)
        : TransactionTimeoutException.of(options);
  }
}
