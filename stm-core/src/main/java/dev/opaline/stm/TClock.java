package dev.opaline.stm;

import dev.opaline.stm.engine.Alarms;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import org.jspecify.annotations.Nullable;

/**
 * A clock that blocks can wait for. Use {@link #system()} in a service, and {@link #manual} in its
 * tests.
 *
 * <pre>{@code
 * Job job = orElse(() -> jobs.take(), () -> { clock.awaitUntil(deadline); return null; });
 * }</pre>
 *
 * @since 1.2
 */
public final class TClock implements InstantSource {
  private static final TClock SYSTEM = new TClock(null);

  private final Alarms alarms = new Alarms(this, this::instant);

  /** Null for a manual clock. */
  private final @Nullable SystemTimer timer;

  /** Null for the system's clock. It changes under the monitor of the alarms. */
  private volatile @Nullable Instant manualTime;

  private TClock(@Nullable Instant start) {
    manualTime = start;
    timer = start == null ? new SystemTimer(alarms) : null;
  }

  /** The clock of {@link Instant#now()}. */
  public static TClock system() {
    return SYSTEM;
  }

  /** A new clock that moves only by {@link #advance}. */
  public static TClock manual(Instant start) {
    return new TClock(Arguments.present(start, "start"));
  }

  /**
   * The time now. This is no transactional read: a block that calls it and then retries does not
   * wake when the time changes. To wait for a time, use {@link #awaitUntil}.
   */
  @Override
  public Instant instant() {
    Instant manual = manualTime;
    return manual != null ? manual : Instant.now();
  }

  /**
   * Returns if the clock has reached the instant, and otherwise {@linkplain Stm#retry retries}. The
   * block then wakes at the earliest instant that it waits for, or when something that it has read
   * changes. Outside a block it starts one.
   *
   * <p>Finding that the instant has not come is a read, even in a branch of {@link Stm#orElse} that
   * is given up. So an {@linkplain Stm#observe observer} runs again at that instant.
   */
  public void awaitUntil(Instant instant) {
    Arguments.present(instant, "instant");
    Transaction tx = Transaction.running();
    if (tx == null) {
      Stm.atomic(() -> awaitUntil(instant));
    } else if (!alarms.hasCome(tx, instant)) {
      if (timer != null) {
        timer.plan();
        // So that it does not depend on the JDK's timer, which any other task can keep busy.
        Invocation.of(tx).limits.wakeThreadWithin(SystemTimer.nanosUntil(instant));
      }
      Stm.retry();
    }
  }

  /**
   * Moves a manual clock forward, and wakes the blocks that are then due.
   *
   * @throws IllegalArgumentException if the duration is negative, or leads past {@link Instant#MAX}
   * @throws IllegalStateException on the system's clock, and inside a block that may run again
   */
  public void advance(Duration duration) {
    if (Arguments.present(duration, "duration").isNegative()) {
      throw new IllegalArgumentException(
          "A clock cannot go back; pass a duration of zero or more, not " + duration);
    }
    if (timer != null) {
      throw new IllegalStateException(
          "The system's clock cannot be advanced; use TClock.manual(start) in tests");
    }
    Transaction tx = Transaction.runningOrNull();
    if (tx != null && !tx.runsOnce() && !tx.isPureSnapshot()) {
      throw new IllegalStateException(
          "A block that may run again would advance the clock each time; call advance outside it, or in afterCommit");
    }
    alarms.ring(() -> moveBy(duration));
  }

  private Instant moveBy(Duration duration) {
    try {
      Instant later = instant().plus(duration);
      manualTime = later;
      return later;
    } catch (DateTimeException | ArithmeticException e) {
      throw new IllegalArgumentException(duration + " leads past the last instant there is", e);
    }
  }

  /** Says which kind of clock it is, and for a manual one its time. */
  @Override
  public String toString() {
    return timer != null ? "TClock[system]" : "TClock[" + manualTime + "]";
  }
}
