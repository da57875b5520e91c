package dev.opaline.examples.philosophers;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;

import dev.opaline.stm.Access;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Hold;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TCounter;
import dev.opaline.stm.sync.ProtectedObject;
import java.util.List;
import java.util.stream.IntStream;

/** Forks in a ring. Everyone reaches for the left one first, which with plain locks would hang. */
final class Table {
  /** How a philosopher gets both forks. */
  enum Way {
    ATOMIC,
    PROTECTED,
    HOLDS,
    LOCKING
  }

  private final List<TBoolean> inUse;
  private final ProtectedObject waiter = new ProtectedObject().named("the waiter");
  private final List<ProtectedObject.Entry> bothForks;

  /** How many deadlocks the engine has broken. */
  final TCounter deadlocks = new TCounter();

  Table(int seats) {
    inUse = IntStream.range(0, seats).mapToObj(i -> new TBoolean().named("fork " + i)).toList();
    bothForks =
        IntStream.range(0, seats).mapToObj(seat -> waiter.entry(() -> areFree(seat))).toList();
  }

  private List<TBoolean> forksOf(int seat) {
    return List.of(inUse.get(seat), inUse.get((seat + 1) % inUse.size()));
  }

  private boolean areFree(int seat) {
    return forksOf(seat).stream().noneMatch(TBoolean::get);
  }

  private void mark(int seat, boolean used) {
    forksOf(seat).forEach(fork -> fork.set(used));
  }

  /** Runs {@code meal} once, while neither neighbour can. */
  @SuppressWarnings("try") // a hold works by being there
  void dine(Way way, int seat, Runnable meal) {
    switch (way) {
      case ATOMIC -> {
        atomic(
            () -> {
              await(areFree(seat));
              mark(seat, true);
            });
        meal.run();
        atomic(() -> mark(seat, false));
      }
      case PROTECTED -> {
        bothForks.get(seat).call(() -> mark(seat, true));
        meal.run();
        waiter.procedure(() -> mark(seat, false));
      }
      case HOLDS -> {
        try (Hold forks = Access.takeGraph(forksOf(seat))) {
          meal.run();
        }
      }
      case LOCKING -> dineLocking(seat, meal);
    }
  }

  /** The one that is chosen to break a deadlock has not eaten, and tries again. */
  private void dineLocking(int seat, Runnable meal) {
    while (true) {
      try {
        locking(
            () -> {
              forksOf(seat).forEach(TBoolean::getForUpdate);
              meal.run();
            });
        return;
      } catch (DeadlockException e) {
        deadlocks.add(1);
      }
    }
  }
}
