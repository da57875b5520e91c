package dev.opaline.stm.engine;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Queue;
import java.util.StringJoiner;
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
  private record Step(Claim claim, Wait waiting, @Nullable Step from) {
    /** An irrevocable block is never chosen, even for a lock that its thread took before it. */
    int rank() {
      int ofWait = waiting.waiter instanceof Claim wanted ? wanted.owner.rank : 0;
      return ofWait == Captures.IRREVOCABLE_RANK ? ofWait : claim.owner.rank;
    }
  }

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
        if (step.rank() < victim.rank()) {
          victim = step;
        }
      }
      victim.waiting.verdict =
          victim.rank() < Captures.HOLDER_RANK ? Signal.GIVE_WAY : Signal.deadlock(describe(cycle));
      LockSupport.unpark(victim.claim.thread);
    }
  }

  static synchronized void leave(Wait wait) {
    WAITS.remove(wait.waiter.thread);
  }

  private static String describe(List<Step> cycle) {
    StringJoiner text = new StringJoiner("; ");
    for (int i = cycle.size() - 1; i >= 0; i--) {
      Claim held = cycle.get(i).claim;
      Thread waiting = cycle.get((i + 1) % cycle.size()).claim.thread;
      text.add(
          "thread '%s' waits for %s, which thread '%s' holds"
              .formatted(waiting.getName(), Names.describe(held.cell), held.thread.getName()));
    }
    return text.toString();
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
