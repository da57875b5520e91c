package dev.opaline.stm;

import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** The part of a call that may abort as a hardware transaction does: who would answer, and why. */
final class Speculation {
  /** A section takes the real lock after this many conflicts. */
  private static final int SECTION_TRIES = 3;

  /** Whether the whole attempt speculates: a {@code tryAtomic}, or a section that is elided. */
  private boolean coversAttempt;

  /** How many nested {@code tryAtomic} blocks are open. */
  private int tries;

  /**
   * How many {@code ElidedLock} sections enclose this point, with an outermost {@code tryAtomic}.
   */
  private int sections;

  private Attempt aborted = Attempt.COMMITTED;

  // For a section.
  private int conflicts;
  private Attempt.Cause givenUpFor = Attempt.Cause.NONE;
  private boolean fellBack;

  Speculation(BlockKind kind) {
    coversAttempt = kind.speculates();
    sections = coversAttempt ? 1 : 0;
  }

  /** Aborts an attempt that has outgrown what a hardware transaction could hold. */
  static void requireCapacity(Transaction tx) {
    if (!tx.isWithin(Attempt.READ_CAPACITY, Attempt.WRITE_CAPACITY)) {
      throw Invocation.of(tx).speculation().abort(tx, Attempt.TOO_LARGE);
    }
  }

  /** Whether an abort would be answered. */
  boolean isOn() {
    return coversAttempt || tries > 0;
  }

  boolean coversAttempt() {
    return coversAttempt;
  }

  void setCoversAttempt(boolean covers) {
    coversAttempt = covers;
  }

  /** Returns what to throw. */
  Signal abort(Transaction tx, Attempt why) {
    if (tx.signal() == null) {
      aborted = why;
    }
    return tx.raise(Signal.ABORT);
  }

  void abortExplicitly(Transaction tx, int code) {
    if (isOn()) {
      throw abort(tx, new Attempt(Attempt.Cause.EXPLICIT, code));
    }
    if (sections == 0) {
      throw Misuse.abortWithoutAttempt();
    }
  }

  /** What a signal means to speculation. */
  Attempt outcome(Signal signal) {
    if (signal == Signal.ABORT) {
      return aborted;
    }
    return signal == Signal.RETRY ? Attempt.UNSUPPORTED : Attempt.CONFLICTED;
  }

  // Inside another block, where a conflict is the outermost block's to answer

  Attempt tryNested(Transaction tx, Object block, BlockType type) {
    tx.throwIfSignalled(); // an earlier signal that was caught is not this call's to answer
    tries++;
    try {
      Nesting.run(tx, block, type, Options.ATOMIC);
      return Attempt.COMMITTED;
    } catch (Signal signal) {
      if (tx.answer(Signal.ABORT) || tx.answer(Signal.RETRY)) {
        return outcome(signal);
      }
      throw signal;
    } finally {
      tries--;
    }
  }

  @Nullable Object runNestedSection(Transaction tx, Object block, BlockType type) {
    sections++;
    try {
      return Nesting.run(tx, block, type, Options.ATOMIC);
    } finally {
      sections--;
    }
  }

  // An outermost section

  boolean mayTryAgain() {
    return !fellBack && givenUpFor == Attempt.Cause.NONE;
  }

  /** Notes that an elided attempt was aborted. */
  void noteAbort(Attempt.Cause cause) {
    if (cause != Attempt.Cause.CONFLICT || ++conflicts >= SECTION_TRIES) {
      givenUpFor = cause;
    }
  }

  /** Notes that the section has the real lock. Returns why the first time, and null after that. */
  Attempt.@Nullable Cause noteFallback() {
    Attempt.Cause cause = fellBack ? null : givenUpFor;
    fellBack = true;
    return cause;
  }
}
