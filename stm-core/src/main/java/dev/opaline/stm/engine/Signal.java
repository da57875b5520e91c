package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/**
 * Why an attempt cannot go on. It is thrown to unwind user code, but the copy in the {@link
 * Descriptor} is what counts, so catching it changes nothing.
 */
@SuppressWarnings("StaticAssignmentOfThrowable") // they have no stack trace and no state
public final class Signal extends Error {
  private static final long serialVersionUID = 1L;

  /** Something that was read has changed, or the attempt may not wait for what is in its way. */
  public static final Signal CONFLICT = new Signal("conflict");

  /** The attempt must end, so that its call can wait for a capture without a thread. */
  public static final Signal BLOCKED = new Signal("blocked");

  /** The attempt must release all that it holds, so that another thread can go on. */
  public static final Signal GIVE_WAY = new Signal("give way");

  /** Ends no attempt: the thread must drop the captures that it has set aside, and wait on. */
  static final Signal DROP = new Signal("drop captures");

  /** The attempt has kept no read log, and cannot go on without one. */
  public static final Signal UNLOGGED = new Signal("no read log");

  /** The block asked to wait. */
  public static final Signal RETRY = new Signal("retry");

  /** The deadline passed during a wait. */
  public static final Signal TIMEOUT = new Signal("timeout");

  /** The thread was interrupted during a wait. */
  public static final Signal INTERRUPT = new Signal("interrupt");

  /** The call's future was completed from outside. */
  public static final Signal CANCEL = new Signal("cancel");

  /** The attempt was given up on purpose; whoever raised this knows why. */
  public static final Signal ABORT = new Signal("abort");

  /** Checked mode has let the block run to its end, only to undo it. */
  public static final Signal TRIAL = new Signal("trial run");

  /** Who waits for whom, if this signal reports a deadlock. */
  public final @Nullable String cycle;

  /** The thread is in a cycle of waits that nobody can break by running again. */
  static Signal deadlock(String cycle) {
    return new Signal("deadlock", cycle);
  }

  private Signal(String reason) {
    this(reason, null);
  }

  private Signal(String reason, @Nullable String cycle) {
    super(
        "Opaline is unwinding a block (" + reason + "); do not catch Error or Throwable in a block",
        null,
        false,
        false);
    this.cycle = cycle;
  }

  /** Whether an enclosing block may answer it and carry on with the same attempt. */
  boolean isLocal() {
    return this == RETRY || this == ABORT;
  }
}
