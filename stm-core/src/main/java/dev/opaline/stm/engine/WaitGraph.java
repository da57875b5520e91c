package dev.opaline.stm.engine;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * Finds and breaks cycles among threads that are parked behind captures. Only a thread that is
 * about to park comes here.
 *
 * <p>A thread cannot release anything until it has left the graph, which takes the graph's monitor.
 * So a cycle that is found under that monitor is real. And only a new wait can close a cycle, so it
 * is enough to search from there.
 */
final class WaitGraph {
  private static final IdentityHashMap<Thread, Wait> WAITS = new IdentityHashMap<>();

  /** A thread's wait for the captures of one cell. */
  static final class Wait {
    final Side side;
    final Waiter waiter;

    /** Set when this thread is chosen to break a cycle. */
    volatile @Nullable Signal verdict;

    Wait(Side side, Waiter waiter) {
      this.side = side;
      this.waiter = waiter;
    }
  }

  /** A path of waits: the thread of {@code claim} is waited for by that of {@code from}. */
  private record Step(Claim claim, Wait waiting, @Nullable Step from) {}

  private WaitGraph() {}

  static synchronized void enter(Wait wait) {
    WAITS.put(wait.waiter.thread, wait);
    while (wait.verdict == null) {
      List<Step> cycle = cycleFrom(wait);
      if (cycle.isEmpty()) {
        return;
      }
      Step victim = cycle.get(0);
      for (Step step : cycle) {
        if (step.claim.owner.rank < victim.claim.owner.rank) {
          victim = step;
        }
      }
      victim.waiting.verdict = Signal.GIVE_WAY;
      LockSupport.unpark(victim.claim.thread);
    }
  }

  static synchronized void leave(Wait wait) {
    WAITS.remove(wait.waiter.thread);
  }

  /** A shortest cycle through {@code start}, its own step first; empty if there is none. */
  private static List<Step> cycleFrom(Wait start) {
    IdentityHashMap<Wait, Step> reached = new IdentityHashMap<>();
    Queue<Step> frontier = new ArrayDeque<>();
    Step at = null;
    do {
      Wait wait = at == null ? start : at.waiting;
      for (Claim claim : wait.side.inTheWayOf(wait.waiter)) {
        Wait next = WAITS.get(claim.thread);
        if (next != null && next.verdict == null && !reached.containsKey(next)) {
          Step step = new Step(claim, next, at);
          reached.put(next, step);
          frontier.add(step);
        }
      }
      at = frontier.poll();
    } while (at != null && !reached.containsKey(start));

    List<Step> cycle = new ArrayList<>();
    for (Step step = reached.get(start); step != null; step = step.from) {
      cycle.add(step);
    }
    return cycle;
  }
}
