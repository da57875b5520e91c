package dev.opaline.stm;

import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.Gate;
import dev.opaline.stm.engine.Transaction;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.LongAdder;

/** What the sections of one {@link ElidedLock} share: its gate, its counts and its mood. */
final class Elision {
  /** After a streak of n fallbacks, 4^(n-1) sections take the lock at once, up to this many. */
  private static final int LONGEST_PAUSE = 4096;

  final Gate gate;
  private final boolean enabled;

  // Hints, so races do no harm. Only a holder of the lock raises them.
  private int streak;
  private int pause;

  private final LongAdder elided = new LongAdder();
  private final LongAdder fallbacks = new LongAdder();
  private final AtomicLongArray aborts = new AtomicLongArray(Attempt.Cause.values().length);

  Elision(ElidedLock lock, boolean enabled) {
    gate = new Gate(lock);
    this.enabled = enabled;
  }

  /** Subscribes an attempt that has just begun, or says that it should take the lock. */
  boolean speculate(Transaction tx) {
    return enabled && pause == 0 && gate.trySubscribe(tx);
  }

  void noteElided() {
    elided.increment();
    if (streak != 0) {
      streak = 0;
    }
  }

  @SuppressWarnings("EnumOrdinal") // an index that never leaves this class
  void noteAbort(Attempt.Cause cause) {
    aborts.incrementAndGet(cause.ordinal());
  }

  /** Called with the lock held. The cause is {@code NONE} unless speculation was given up. */
  void noteFallback(Options options, Attempt.Cause cause) {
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
    Events.fallback(options, reason, gate);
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
