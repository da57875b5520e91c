package dev.opaline.stm;

import dev.opaline.stm.engine.Alarms;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Outlet;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * Rings the alarms of the system's clock from the JDK's shared timer. That measures elapsed time,
 * so it looks at least once a second, in case the clock has been set forward.
 */
final class SystemTimer {
  private static final long LONGEST_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final Alarms alarms;

  /** The next look, if one is planned. */
  private @Nullable CompletableFuture<Boolean> planned;

  private long plannedFor;

  SystemTimer(Alarms alarms) {
    this.alarms = alarms;
  }

  /** Makes sure of a look no later than the earliest alarm is due. */
  @SuppressWarnings("FutureReturnValueIgnored") // a look reports its own failure
  synchronized void plan() {
    Instant earliest = alarms.earliest();
    if (earliest == null) {
      return;
    }
    long nanos = Math.min(LONGEST_NANOS, nanosUntil(earliest));
    long at = System.nanoTime() + nanos;
    if (planned != null && plannedFor - at <= 0) {
      return;
    }
    CompletableFuture<Boolean> next = new CompletableFuture<>();
    // The look is attached before the time starts, or it could run here. An outdated one lapses.
    next.thenRun(() -> look(next));
    next.completeOnTimeout(true, nanos, TimeUnit.NANOSECONDS);
    planned = next;
    plannedFor = at;
  }

  static long nanosUntil(Instant due) {
    Instant now = Instant.now();
    // Duration.between would throw and catch an exception for a far instant.
    return Arguments.nanos(
        Duration.ofSeconds(
            due.getEpochSecond() - now.getEpochSecond(), (long) due.getNano() - now.getNano()));
  }

  @SuppressWarnings("ReferenceEquality") // the very look
  private void look(CompletableFuture<Boolean> which) {
    synchronized (this) {
      planned = planned == which ? null : planned;
    }
    try {
      alarms.ring(Instant::now);
    } catch (Throwable t) {
      Outlet.report(t);
    } finally {
      plan();
    }
  }
}
