package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.FallbackLock;
import dev.opaline.stm.engine.Transaction;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;

/**
 * The kind of block of one {@link ElidedLock}'s sections: each attempt speculates or takes the real
 * lock, depending on how speculation has fared in this call and in those before it.
 */
final class Elision extends BlockKind {
  /** After a streak of n fallbacks, 4^(n-1) sections take the lock at once, up to this many. */
  private static final int LONGEST_PAUSE = 4096;

  private final FallbackLock lock;
  private final boolean enabled;

  // Hints, so races do no harm. Only a holder of the lock raises them.
  private int streak;
  private int pause;

  private final LongAdder elided = new LongAdder();
  private final LongAdder fallbacks = new LongAdder();
  private final AtomicLongArray aborts = new AtomicLongArray(Attempt.Cause.values().length);

  Elision(FallbackLock lock, boolean enabled) {
    this.lock = lock;
    this.enabled = enabled;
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
    boolean mayElide = enabled && pause == 0;
    if (mayElide
        && (earlier == null || earlier.speculation().mayTryAgain())
        && lock.trySubscribe(tx)) {
      if (earlier != null) {
        earlier.speculation().setCoversAttempt(true);
      }
      return;
    }
    Invocation call = Invocation.of(tx);
    call.speculation().setCoversAttempt(false);
    if (lock.holdCount() == 0) {
      lock.lockFor(tx, call.failures());
      Attempt.Cause cause = call.speculation().noteFallback();
      if (cause != null) {
        noteFallback(call, cause);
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
  @SuppressWarnings("EnumOrdinal") // an index that never leaves this class
  void beforeRerun(Transaction tx, Invocation call) {
    if (isElided(call)) {
      Attempt.Cause cause = call.speculation().outcome(requireNonNull(tx.signal())).cause();
      aborts.incrementAndGet(cause.ordinal());
      call.speculation().noteAbort(cause);
    }
  }

  @Override
  void countCommit(Transaction tx, @Nullable Invocation call) {
    tx.countCommit();
    if (isElided(call)) {
      elided.increment();
      if (streak != 0) {
        streak = 0;
      }
    }
  }

  @Override
  @Nullable Object runNested(Transaction tx, Object block, Shape shape, Options options) {
    if (tx.isPureSnapshot()) {
      throw new IllegalStateException(
          "A snapshot may have been taken while this lock was held, so it cannot enter a section;"
              + " put the snapshot inside the section, or use atomic(...)");
    }
    lock.subscribe(tx);
    try {
      return Invocation.of(tx).speculation().runNestedSection(tx, block, shape);
    } finally {
      lock.confirm(tx);
    }
  }

  /** Called with the lock held. The cause is {@code NONE} unless speculation was given up. */
  private void noteFallback(Invocation call, Attempt.Cause cause) {
    fallbacks.increment();
    String reason = cause.name();
    if (cause != Attempt.Cause.NONE) {
      streak = Math.min(streak + 1, 15);
      pause = streak == 1 ? 0 : Math.min(1 << (2 * streak - 2), LONGEST_PAUSE);
    } else if (pause > 0) {
      pause--;
      reason = "PAUSED";
    } else {
      reason = enabled ? "BUSY" : "OFF";
    }
    Events.fallback(call, reason, lock);
  }

  @SuppressWarnings("EnumOrdinal") // as above
  ElisionStats stats() {
    Map<Attempt.Cause, Long> byCause = new EnumMap<>(Attempt.Cause.class);
    for (Attempt.Cause cause : EnumSet.complementOf(EnumSet.of(Attempt.Cause.NONE))) {
      byCause.put(cause, aborts.get(cause.ordinal()));
    }
    return new ElisionStats(elided.sum(), fallbacks.sum(), byCause);
  }
}
