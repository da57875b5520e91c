package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.FallbackLock;
import java.lang.ref.WeakReference;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.LongAdder;

/**
 * How speculation has fared on one {@link ElidedLock}, and the {@link Section}s that it has met.
 */
final class Elision {
  /** After a streak of n fallbacks, 4^(n-1) sections take the lock at once, up to this many. */
  private static final int LONGEST_PAUSE = 4096;

  /** Any further sections share one kind, which learns nothing. */
  private static final int MOST_SECTIONS = 16;

  /** A section is known by the class of its block, which the lock must not keep loaded. */
  private static final class Known extends WeakReference<Class<?>> {
    private final Options options;

    Known(Class<?> type, Options options) {
      super(type);
      this.options = options;
    }
  }

  private final FallbackLock lock;
  private final boolean enabled;
  private final Options others;

  /** A race may lose an entry, which is then made again. */
  private volatile Known[] sections = {};

  // Hints, so races do no harm. Only a holder of the lock raises them.
  private int streak;
  private int pause;

  private final LongAdder elided = new LongAdder();
  private final LongAdder fallbacks = new LongAdder();
  private final AtomicLongArray aborts = new AtomicLongArray(Attempt.Cause.values().length);

  Elision(FallbackLock lock, boolean enabled) {
    this.lock = lock;
    this.enabled = enabled;
    others = new Options(new Section(this, lock, false));
  }

  Options optionsFor(Object block) {
    Class<?> type = Arguments.present(block, "block").getClass();
    Known[] all = sections;
    for (Known known : all) {
      if (known.refersTo(type)) {
        return known.options;
      }
    }
    return all.length < MOST_SECTIONS ? add(all, type) : others;
  }

  private Options add(Known[] all, Class<?> type) {
    Known[] more = Arrays.copyOf(all, all.length + 1);
    more[all.length] = new Known(type, new Options(new Section(this, lock, true)));
    sections = more;
    return more[all.length].options;
  }

  /** Whether a section should speculate now. */
  boolean isOn() {
    return enabled && pause == 0;
  }

  void noteCommit() {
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
  void noteFallback(Invocation call, Attempt.Cause cause) {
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
