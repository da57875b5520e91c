package dev.opaline.stm.engine;

import dev.opaline.stm.engine.Events.RecordedWait;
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
 *
 * <p>A cycle through a wait for some target passes through a holder of that target that is waiting
 * too. A crowded target is noted as <em>quiet</em> when none of its holders is, until one begins to
 * wait. Others then wait for it without a search, which would look at the whole crowd each time.
 */
final class WaitGraph {
  /** How soon a thread that would give up behind a slow one looks again whether that has come. */
  private static final long RECHECK_NANOS = 10_000_000;

  private static final int MOST_QUIET = 8;

  private static final IdentityHashMap<Thread, Wait> WAITS = new IdentityHashMap<>();

  private static final List<Target> QUIET = new ArrayList<>(MOST_QUIET);

  /** What threads hold and wait for. */
  interface Target {
    /** What messages and events call it. */
    Cell cell();

    /** Those that must go on before this wait, which is not ready yet, can end. */
    List<Captures> inTheWayOf(Waiter waiter);

    /** Whether another thread has it, and may keep it for long. */
    boolean isHeldForLong();

    boolean isHeldHere();

    /** Whether it may have very many {@link #holders}. */
    boolean isCrowded();

    List<Captures> holders();

    boolean isAwaited();
  }

  /**
   * A thread's wait.
   *
   * @param own the captures that it would release if it gave way
   * @param holderRank the rank of all else that the thread holds
   * @param isTry whether its caller is ready to back off, as in a timed wait for a mutex
   */
  private record Wait(
      Target target, Waiter waiter, @Nullable Captures own, int holderRank, boolean isTry) {}

  /** A path of waits: the thread of {@code from} waits for {@code held}, whose thread waits too. */
  private record Step(Captures held, Cell cell, Wait waiting, @Nullable Step from) {
    /** Giving way helps only if that releases what is waited for. */
    int rank() {
      if (held.isDroppable() && !cell.isLock()) {
        return held.rank();
      }
      if (waiting.isTry) {
        return Captures.LAST_TO_GIVE_WAY;
      }
      return held == waiting.own && held.rank() < Captures.HOLDER_RANK
          ? held.rank()
          : waiting.holderRank;
    }

    /** How the wait ends, if this step has the lowest rank in a cycle and that is no deadlock. */
    Signal wayOut() {
      if (held.isDroppable() && !cell.isLock()) {
        return Signal.DROP;
      }
      return waiting.isTry ? Signal.TIMEOUT : Signal.GIVE_WAY;
    }
  }

  private WaitGraph() {}

  /**
   * Parks until the waiter is ready, and returns null; or returns why the wait was given up. The
   * interrupt flag stays as it is.
   */
  static @Nullable Signal await(
      Target target, Waiter waiter, @Nullable Captures own, WaitLimit limit, Patience patience) {
    Headroom.check();
    Suspension.wakeOthers(
        target.cell(), waiter instanceof Request request ? request.mode : CaptureMode.WRITE);
    RecordedWait recorded =
        Events.isOn()
            ? new RecordedWait(Transaction.currentContext(), "captured", List.of(target.cell()))
            : null;
    int holderRank = Math.max(Transaction.holderRank(), own == null ? 0 : own.rank());
    boolean isTry = waiter instanceof Request request ? request.isOptional() : limit.timed();
    Wait wait = new Wait(target, waiter, own, holderRank, isTry);
    try {
      Signal failure = parkInGraph(wait, limit, patience, Suspension.dropDeadline(), recorded);
      if (failure == null && !waiter.isReady()) {
        Suspension.dropCaptures();
        waiter.clearVerdict();
        failure = parkInGraph(wait, limit, patience, null, recorded);
      }
      return failure;
    } finally {
      if (recorded != null) {
        recorded.finish();
      }
    }
  }

  /**
   * Like {@link #await}. It also returns null when it is time to drop the captures that are set
   * aside: in a cycle, or at the limit {@code drop}.
   */
  private static @Nullable Signal parkInGraph(
      Wait wait,
      WaitLimit limit,
      Patience patience,
      @Nullable WaitLimit drop,
      @Nullable RecordedWait recorded) {
    Target target = wait.target;
    Waiter waiter = wait.waiter;
    long start = System.nanoTime();
    WaitLimit imposed = limit.timed() ? null : Transaction.imposedLimit();
    WaitLimit until = imposed == null ? limit : limit.atMost(start, imposed.deadline() - start);
    boolean interrupted = false;
    try {
      enter(wait);
      while (!waiter.isReady() && waiter.verdict() == null) {
        if (until.isOver()) {
          return imposed == null
              ? Signal.TIMEOUT
              : WaitLimits.suspicion(Names.describe(target.cell()));
        }
        interrupted |= Thread.interrupted(); // or the thread could not park
        boolean heedsInterrupt = interrupted && limit.interruptible();
        long now = System.nanoTime();
        long left = patience.nanos() - (now - start);
        if ((heedsInterrupt || left <= 0) && target.isHeldForLong()) {
          // A call that gives up its thread does not wait on it, so the interrupt is not for it.
          return left <= 0 && (!heedsInterrupt || patience.then() == Signal.BLOCKED)
              ? patience.then()
              : Signal.INTERRUPT;
        }
        if (drop != null && drop.isOver()) {
          return null;
        }
        long recheck = heedsInterrupt || left <= 0 ? RECHECK_NANOS : left;
        WaitLimit nap =
            heedsInterrupt || !patience.isEndless() ? until.atMost(now, recheck) : until;
        nap = drop == null ? nap : nap.atMost(drop.deadline(), 0);

        waiter.park(target, recorded == null ? nap : recorded.beforePark(nap));
      }
      return waiter.isReady() || waiter.verdict() == Signal.DROP ? null : waiter.verdict();
    } finally {
      leave(target);
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }

  private static synchronized void enter(Wait wait) {
    WAITS.put(wait.waiter.thread, wait);
    for (int i = QUIET.size() - 1; i >= 0; i--) {
      // What it holds may be just what it has been granted a moment ago; then it does not wait.
      if (QUIET.get(i).isHeldHere() && !wait.waiter.isReady()) {
        QUIET.remove(i);
      }
    }
    if (wait.waiter.isReady() || isQuiet(wait.target)) {
      return;
    }
    while (wait.waiter.verdict() == null) {
      List<Step> cycle = cycleFrom(wait);
      if (cycle.isEmpty()) {
        return;
      }
      Step victim = cycle.get(0);
      for (Step step : cycle) {
        victim = step.rank() < victim.rank() ? step : victim;
      }
      victim.waiting.waiter.abort(
          victim.rank() < Captures.HOLDER_RANK
              ? victim.wayOut()
              : Signal.deadlock(describe(cycle)));
    }
  }

  private static boolean isQuiet(Target target) {
    if (QUIET.contains(target)) {
      return true;
    }
    if (!target.isCrowded()) {
      return false;
    }
    for (Captures holder : target.holders()) {
      Wait wait = WAITS.get(holder.thread);
      if (wait != null && !wait.waiter.isReady()) {
        return false;
      }
    }
    if (QUIET.size() == MOST_QUIET) {
      QUIET.remove(0);
    }
    return QUIET.add(target);
  }

  private static synchronized void leave(Target target) {
    WAITS.remove(Thread.currentThread());
    if (WAITS.isEmpty()) {
      QUIET.clear();
    } else if (QUIET.contains(target) && !target.isAwaited()) {
      QUIET.remove(target);
    }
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
