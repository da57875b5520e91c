package dev.opaline.stm;

import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** The part of a call that may abort as a hardware transaction does: who would answer, and why. */
final class Speculation {
  /** A section takes the real lock after this many conflicts. */
  private static final int SECTION_TRIES = 3;

  private final Options options;

  /** Whether the whole attempt speculates: a {@code tryAtomic}, or a section that is elided. */
  private boolean whole;

  /** How many nested {@code tryAtomic} blocks, and nested sections, are open. */
  private int tries;

  private int sections;

  private Attempt aborted = Attempt.COMMITTED;

  // For a section.
  private int conflicts;
  private Attempt.Cause givenUpFor = Attempt.Cause.NONE;
  private boolean fellBack;

  Speculation(Options options) {
    this.options = options;
    whole = options.kind() == Options.Kind.TRY || options.kind() == Options.Kind.SECTION;
  }

  private static boolean fits(Transaction tx) {
    return tx.isWithin(Attempt.READ_CAPACITY, Attempt.WRITE_CAPACITY);
  }

  /** Whether an abort would be answered. */
  boolean isOn() {
    return whole || tries > 0;
  }

  boolean coversAttempt() {
    return whole;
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
    if (options.elision() == null && sections == 0) {
      throw Misuse.abortWithoutAttempt();
    }
  }

  /** Whether {@link #check} would pass, for a first attempt that has made no call. */
  static boolean isClear(Transaction tx, Options options) {
    Elision elision = options.elision();
    return fits(tx) && (elision == null || elision.gate.isUndisturbed(tx));
  }

  /** Called when the outermost block has ended, by returning or not. */
  void check(Transaction tx, boolean returned) {
    if (whole && options.elision() != null) {
      options.elision().gate.confirm(tx);
    }
    if (whole && returned && !fits(tx)) {
      tx.forgetRepeats();
      if (!fits(tx)) {
        throw abort(tx, Attempt.TOO_LARGE);
      }
    }
  }

  /** What a signal means to speculation. A capture in the way shows as a timeout. */
  Attempt outcome(Signal signal) {
    if (signal == Signal.ABORT) {
      return aborted;
    }
    return signal == Signal.RETRY ? Attempt.UNSUPPORTED : Attempt.CONFLICTED;
  }

  // Inside another block, where a conflict is the outermost block's to answer

  Attempt tryNested(Transaction tx, Block<?> block) {
    tx.throwIfSignalled(); // an earlier signal that was caught is not this call's to answer
    tries++;
    try {
      Nesting.run(tx, block, Shape.BLOCK, Options.ATOMIC);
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

  @Nullable Object runNestedSection(Transaction tx, Object block, Shape shape, Elision elision) {
    if (tx.isPureSnapshot()) {
      throw new IllegalStateException(
          "A snapshot may have been taken while this lock was held, so it cannot enter a section;"
              + " put the snapshot inside the section, or use atomic(...)");
    }
    elision.gate.subscribe(tx);
    sections++;
    try {
      return Nesting.run(tx, block, shape, Options.ATOMIC);
    } finally {
      sections--;
      elision.gate.confirm(tx);
    }
  }

  // An outermost section

  /** Sets up an attempt that has just begun: elided again, or under the real lock. */
  void enterSection(Transaction tx, Elision elision, int failures) {
    whole = !fellBack && givenUpFor == Attempt.Cause.NONE && elision.speculate(tx);
    if (!whole) {
      lockSection(tx, elision, failures);
    }
  }

  void lockSection(Transaction tx, Elision elision, int failures) {
    whole = false;
    if (!elision.gate.lock.isHeldByCurrentThread()) {
      elision.gate.closeFor(tx, failures);
      if (!fellBack) {
        fellBack = true;
        elision.noteFallback(options, givenUpFor);
      }
    }
  }

  /** Notes that an elided attempt was aborted. */
  void noteAbort(Signal signal, Elision elision) {
    Attempt.Cause cause = outcome(signal).cause();
    elision.noteAbort(cause);
    if (cause != Attempt.Cause.CONFLICT || ++conflicts >= SECTION_TRIES) {
      givenUpFor = cause;
    }
  }
}
