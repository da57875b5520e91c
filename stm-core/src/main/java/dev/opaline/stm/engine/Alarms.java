package dev.opaline.stm.engine;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The instants that attempts have found not to have come yet, on one clock. Each is a cell that its
 * attempt has read, and that has no value. When it is due it gets a version above all others,
 * without a commit, so no capture can hold the clock back. An optimistic attempt then fails its
 * next validation, or wakes.
 *
 * <p>To find that an instant has come is to come after all attempts that found otherwise. So the
 * finder first outdates all earlier alarms, then waits for the attempts that have captured one,
 * since they validate nothing, and at last validates its own reads.
 */
public final class Alarms {
  private final Object clock;
  private final Supplier<Instant> time;
  private final TreeSet<Alarm> pending =
      new TreeSet<>(
          Comparator.<Alarm, Instant>comparing(alarm -> alarm.due)
              .thenComparingLong(alarm -> alarm.serial));

  /** Those that are outdated, and whose sleepers the next {@link #ring} wakes. */
  private List<Alarm> toWake = new ArrayList<>();

  /** Those that were captured when they were outdated. */
  private final Set<Alarm> captured = new HashSet<>();

  private long made;

  /** Only to name the clock as the cause of a conflict. */
  private final Alarm passing = new Alarm(Instant.MIN);

  private final class Alarm extends LongCell implements Names.Part {
    private final Instant due;
    private final long serial = made++;

    Alarm(Instant due) {
      super(0);
      this.due = due;
    }

    @Override
    public Object subject() {
      return clock;
    }

    @Override
    public @Nullable String name() {
      return null;
    }

    @Override
    public String place() {
      return this == passing ? "" : "[" + due + "]";
    }
  }

  /**
   * @param clock the object that users know
   * @param time is asked under the monitor
   */
  public Alarms(Object clock, Supplier<Instant> time) {
    this.clock = clock;
    this.time = time;
  }

  /** Whether the instant has come. If not, the attempt has read that, until its sleep is over. */
  public boolean hasCome(Transaction tx, Instant due) {
    Headroom.check();
    List<Alarm> earlier;
    synchronized (this) {
      Instant now = time.get();
      outdateUpTo(now);
      if (now.isBefore(due)) {
        add(tx, new Alarm(due));
        return false;
      }
      earlier = captured.stream().filter(alarm -> !alarm.due.isAfter(due)).toList();
    }
    if (tx.isPureSnapshot()) {
      return true;
    }
    for (Alarm alarm : earlier) {
      if (tx.isCapturing() && !tx.runsOnce() && tx.openCaptures().holds(alarm)) {
        return false; // as it has seen before; a retry wakes at once
      }
      while (Captures.excludes(alarm, CaptureMode.WRITE)) {
        tx.awaitRelease(alarm, CaptureMode.WRITE);
      }
    }
    tx.leaveSnapshot(passing);
    tx.catchUpWith(Clock.coverAll(), passing);
    return true;
  }

  private void add(Transaction tx, Alarm alarm) {
    removeAfter(tx, alarm);
    if (tx.isCapturing()) {
      tx.captureUnplanned(alarm, CaptureMode.READ); // at once, since nobody else knows it
    }
    tx.noteRead(alarm);
    pending.add(alarm);
  }

  private void removeAfter(Transaction tx, Alarm alarm) {
    tx.afterEnd(
        new Cleanup.AfterSleep() {
          @Override
          protected void run() {
            synchronized (Alarms.this) {
              pending.remove(alarm);
              captured.remove(alarm);
            }
          }
        });
  }

  /** Wakes those who are due at the time that this gives, which it does under the monitor. */
  public void ring(Supplier<Instant> now) {
    Headroom.checkForWaking();
    List<Alarm> rung;
    synchronized (this) {
      outdateUpTo(now.get());
      rung = toWake;
      toWake = new ArrayList<>();
    }
    for (Alarm alarm : rung) {
      Cell.Metadata metadata = alarm.metadata;
      if (metadata != null) {
        metadata.wakeSleepers(false);
      }
    }
    Transaction tx = Transaction.runningOrNull();
    if (tx != null) {
      Suspension.deliverWakeUps(tx);
    }
  }

  /** When it should next ring; null if it need not. */
  public synchronized @Nullable Instant earliest() {
    return !toWake.isEmpty() ? toWake.get(0).due : pending.isEmpty() ? null : pending.first().due;
  }

  private void outdateUpTo(Instant now) {
    while (!pending.isEmpty() && !pending.first().due.isAfter(now)) {
      Alarm alarm = pending.first();
      toWake.add(alarm);
      alarm.word = LockWord.VERSION;
      Clock.takeVersion(false); // it counts as a change, so no commit may skip validation
      // The handshake: an attempt that captures it later then finds that it has changed.
      CellQueue queue = CellQueue.ifAny(alarm);
      if (queue != null && queue.hasClaims()) {
        captured.add(alarm);
      }
      pending.pollFirst();
    }
  }
}
