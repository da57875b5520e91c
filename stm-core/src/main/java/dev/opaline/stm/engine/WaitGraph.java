package dev.opaline.stm.engine;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Queue;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/**
 * Parks the threads that wait for what another thread holds, and breaks the cycles among them.
 *
 * <p>A thread cannot release anything until it has left the graph, which takes the graph's monitor.
 * So a cycle that is found under that monitor is real. And only a new wait can close a cycle, so it
 * is enough to search from there.
 */
final class WaitGraph {
  /** How soon an interrupted thread looks again whether the one in its way has become slow. */
  private static final long RECHECK_NANOS = 10_000_000;

  private static final IdentityHashMap<Thread, Wait> WAITS = new IdentityHashMap<>();

  /** What threads hold and wait for. */
  interface Target {
    /** What messages and events call it. */
    Cell cell();

    /** Those that must go on before this wait, which is not ready yet, can end. */
    List<Captures> inTheWayOf(Waiter waiter);

    /** Whether another thread has it, and may keep it for long. */
    default boolean isHeldForLong() {
      return true;
    }
  }

  /**
   * A thread's wait, and the captures that it would release if it gave way. A timed wait for a
   * mutex is a mere try, whose caller is ready to back off.
   */
  private record Wait(Target target, Waiter waiter, @Nullable Captures own, boolean isTry) {}

  /** A path of waits: the thread of {@code from} waits for {@code held}, whose thread waits too. */
  private record Step(Captures held, Cell cell, Wait waiting, @Nullable Step from) {
    /** Giving way helps only if that releases what is waited for. */
    int rank() {
      if (waiting.isTry) {
        return Captures.LAST_TO_GIVE_WAY;
      }
      return held == waiting.own
          ? held.rank()
          : Math.max(Captures.HOLDER_RANK, waiting.own == null ? 0 : waiting.own.rank());
    }
  }

  private WaitGraph() {}

  /**
   * Parks until the waiter is ready, and returns null; or returns why the wait was given up. The
   * interrupt flag stays as it is.
   *
   * @param grace after this many nanoseconds behind a slow thread it gives way; never, if 0
   */
  static @Nullable Signal await(
      Target target, Waiter waiter, @Nullable Captures own, WaitLimit limit, long grace) {
    Headroom.check();
    Events.Span span = Events.beginWait();
    long start = System.nanoTime();
    WaitLimit imposed = limit.timed() ? null : OutsideLocks.limit();
    WaitLimit until = imposed == null ? limit : limit.atMost(start, imposed.deadline() - start);
    boolean interrupted = false;
    try {
      enter(new Wait(target, waiter, own, limit.timed() && !(waiter instanceof CellQueue.Request)));
      while (!waiter.isReady() && waiter.verdict() == null) {
        if (until.isOver()) {
          return imposed == null ? Signal.TIMEOUT : OutsideLocks.suspicion(target.cell());
        }
        interrupted |= Thread.interrupted(); // or the thread could not park
        boolean heedsInterrupt = interrupted && limit.interruptible();
        long now = System.nanoTime();
        if ((heedsInterrupt || (grace > 0 && now - start >= grace)) && target.isHeldForLong()) {
          return heedsInterrupt ? Signal.INTERRUPT : Signal.GIVE_WAY;
        }
        long recheck = heedsInterrupt ? RECHECK_NANOS : grace;
        waiter.park(target, recheck == 0 ? until : until.atMost(now, recheck));
      }
      return waiter.isReady() ? null : waiter.verdict();
    } finally {
      leave();
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
      if (span != null) {
        span.finish(Transaction.currentContext(), "captured", List.of(target.cell()));
      }
    }
  }

  private static synchronized void enter(Wait wait) {
    WAITS.put(wait.waiter.thread, wait);
    while (wait.waiter.verdict() == null) {
      List<Step> cycle = cycleFrom(wait);
      if (cycle.isEmpty()) {
        return;
      }
      Step victim = cycle.get(0);
      for (Step step : cycle) {
        victim = step.rank() < victim.rank() ? step : victim;
      }
      Signal gently = victim.waiting.isTry ? Signal.TIMEOUT : Signal.GIVE_WAY;
      victim.waiting.waiter.abort(
          victim.rank() < Captures.HOLDER_RANK ? gently : Signal.deadlock(describe(cycle)));
    }
  }

  private static synchronized void leave() {
    WAITS.remove(Thread.currentThread());
  }

  private static String describe(List<Step> cycle) {
    StringJoiner text = new StringJoiner("; ");
    for (int i = cycle.size() - 1; i >= 0; i--) {
      Step step = cycle.get(i);
      Thread waiting = cycle.get((i + 1) % cycle.size()).held.thread;
      text.add(
          "thread '%s' waits for %s, which thread '%s' holds"
              .formatted(waiting.getName(), Names.describe(step.cell), step.held.thread.getName()));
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
      List<Captures> inTheWay = wait.target.inTheWayOf(wait.waiter);
      for (Captures held : wait.waiter.isReady() ? List.<Captures>of() : inTheWay) {
        Wait next = WAITS.get(held.thread);
        if (next != null && next.waiter.verdict() == null && !reached.containsKey(next)) {
          Step step = new Step(held, wait.target.cell(), next, at);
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
