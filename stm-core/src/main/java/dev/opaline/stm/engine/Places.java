package dev.opaline.stm.engine;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * One call's places in the lines of {@linkplain Supply supplies}, and what has been allotted to it
 * there. It belongs to the call while that runs, and to its {@link RetrySet} while it waits.
 */
public final class Places {
  private static final AtomicLong CALLS = new AtomicLong();

  private record Place(Supply supply, Taker taker) {}

  private final long seniority = CALLS.incrementAndGet();
  private final List<Place> places = new ArrayList<>(2);

  Places() {}

  void join(Supply supply, long share, Object runner, Sleeper sleeper) {
    Taker taker = new Taker(share, seniority, sleeper);
    places.add(new Place(supply, taker));
    supply.join(taker, runner);
  }

  /** Leaves the lines, and keeps the allotments. Returns whether there are any. */
  boolean withdraw() {
    for (int i = places.size() - 1; i >= 0; i--) {
      Place place = places.get(i);
      if (!place.supply.allotsForTheRun() || !place.supply.withdraw(place.taker)) {
        leave(i);
      }
    }
    return !places.isEmpty();
  }

  /** Leaves the lines, and lets others have the allotments. */
  public void passOn() {
    for (int i = places.size() - 1; i >= 0; i--) {
      leave(i);
    }
  }

  /** Like {@link #passOn}, but where every other taker would wait for this cell too, it stays. */
  public void passOnUnlessAt(@Nullable Cell cell, CaptureMode mode) {
    for (int i = places.size() - 1; i >= 0; i--) {
      if (!places.get(i).supply.stopsAllAt(cell, mode)) {
        leave(i);
      }
    }
  }

  /** Like {@link #passOn}, but it stays where the attempt keeps all other takers out. */
  public void passOnUnlessTakenBy(Transaction tx) {
    for (int i = places.size() - 1; i >= 0; i--) {
      if (!tx.holds(places.get(i).supply.gate())) {
        leave(i);
      }
    }
  }

  private void leave(int index) {
    Place place = places.remove(index);
    place.supply.leave(place.taker);
  }
}
