package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.FallbackLock;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * The kind of block of one section of an {@link ElidedLock}. Each attempt speculates or takes the
 * real lock, depending on how speculation has fared in this call and in those before it.
 */
final class Section extends BlockKind {
  /** A section that has only read this many times is then first tried without a read log. */
  private static final int TRUSTED_AFTER = 64;

  private static final int NEEDS_LOG = -1;

  private final Elision elision;
  private final FallbackLock lock;

  /** How often it has only read, or {@link #NEEDS_LOG}. A hint, so races do no harm. */
  private int readOnlyRuns;

  /** Unless it {@code learns}, it always keeps a read log. */
  Section(Elision elision, FallbackLock lock, boolean learns) {
    this.elision = elision;
    this.lock = lock;
    readOnlyRuns = learns ? 0 : NEEDS_LOG;
  }

  @Override
  boolean speculates() {
    return true;
  }

  private static boolean isElided(@Nullable Invocation call) {
    return call == null || call.speculation().coversAttempt();
  }

  @Override
  void begin(Transaction tx, @Nullable Invocation earlier) {
    if (elision.isOn() && (earlier == null || earlier.speculation().mayTryAgain())) {
      if (earlier == null && readOnlyRuns == TRUSTED_AFTER) {
        tx.tryWithoutReadLog(); // first, since the lock must be free as of the read version
      }
      if (lock.trySubscribe(tx)) {
        if (earlier != null) {
          earlier.speculation().setCoversAttempt(true);
        }
        return;
      }
      tx.keepReadLog();
    }
    Invocation call = Invocation.of(tx);
    call.speculation().setCoversAttempt(false);
    if (lock.holdCount() == 0) {
      lock.lockFor(tx, call.failures());
      Attempt.Cause cause = call.speculation().noteFallback();
      if (cause != null) {
        elision.noteFallback(call, cause);
      }
    }
    call.escalate(tx);
  }

  @Override
  boolean commit(Transaction tx, @Nullable Invocation call) {
    if (isElided(call)) {
      lock.confirm(tx);
      Speculation.requireCapacity(tx);
    }
    return super.commit(tx, call);
  }

  @Override
  void afterThrow(Transaction tx, Invocation call) {
    if (isElided(call)) {
      lock.confirm(tx); // the exception may stem from plain fields that were half changed
    }
  }

  @Override
  void beforeRerun(Transaction tx, Invocation call) {
    if (!isElided(call)) {
      return;
    }
    Signal signal = requireNonNull(tx.signal());
    if (!tx.logsReads() && tx.obstacle() == null && signal != Signal.ABORT) {
      readOnlyRuns = NEEDS_LOG; // it wanted to write or to wait, which is no abort
    } else {
      Attempt.Cause cause = call.speculation().outcome(signal).cause();
      elision.noteAbort(cause);
      call.speculation().noteAbort(cause);
    }
  }

  @Override
  void countCommit(Transaction tx, @Nullable Invocation call) {
    tx.countCommit();
    if (isElided(call)) {
      elision.noteCommit();
      int runs = readOnlyRuns;
      if (runs != NEEDS_LOG && runs < TRUSTED_AFTER) {
        readOnlyRuns = tx.hasWrites() ? NEEDS_LOG : runs + 1;
      }
    }
  }

  @Override
  @Nullable Object runNested(Transaction tx, Object block, BlockType type, Options options) {
    if (tx.isPureSnapshot()) {
      throw new IllegalStateException(
          "A snapshot may have been taken while this lock was held, so it cannot enter a section;"
              + " put the snapshot inside the section, or use atomic(...)");
    }
    lock.subscribe(tx);
    try {
      return Invocation.of(tx).speculation().runNestedSection(tx, block, type);
    } finally {
      lock.confirm(tx);
    }
  }
}
