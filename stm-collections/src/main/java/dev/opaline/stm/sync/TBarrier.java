package dev.opaline.stm.sync;

import dev.opaline.stm.Stm;
import dev.opaline.stm.TInt;
import dev.opaline.stm.TRef;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.graph.Leaf;
import dev.opaline.stm.waiting.Waits;
import java.util.concurrent.BrokenBarrierException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * A {@link java.util.concurrent.CyclicBarrier}. Others must see an arrival before the wait can end,
 * so awaiting it inside a block is misuse; its other methods are part of the running block.
 */
@SuppressWarnings("exports") // the interface is a mark without members
public final class TBarrier implements Leaf {
  private enum Phase {
    FILLING,
    TRIPPED,
    BROKEN
  }

  private static final class Round {
    final TInt arrived = new TInt();
    final TRef<Phase> phase = new TRef<>(Phase.FILLING);
  }

  private record Arrival(Round round, int index) {}

  private final int parties;
  private final Runnable action;
  private final TRef<Round> current = new TRef<>(new Round());

  /** Trips when this many threads wait. */
  public TBarrier(int parties) {
    this(parties, null);
  }

  /**
   * The last thread to arrive runs {@code action}, if there is one, outside any block, before any
   * is released.
   */
  public TBarrier(int parties, @Nullable Runnable action) {
    this.parties = Arguments.atLeast(1, parties, "number of parties");
    this.action = action == null ? () -> {} : action;
  }

  /**
   * Waits for the other parties, and returns how many were still missing when this one arrived.
   *
   * @throws BrokenBarrierException if another party was interrupted or timed out, the action
   *     failed, or the barrier was reset
   * @throws IllegalStateException inside a block
   */
  public int await() throws InterruptedException, BrokenBarrierException {
    return arriveAndWait(Waits.FOREVER);
  }

  /** Like {@link #await()}; a timeout breaks the barrier. */
  public int await(long timeout, TimeUnit unit)
      throws InterruptedException, BrokenBarrierException, TimeoutException {
    int index = arriveAndWait(unit.toNanos(timeout));
    if (index < 0) {
      throw new TimeoutException("Not all " + parties + " parties arrived in time");
    }
    return index;
  }

  /** Returns -1 after a timeout. */
  private int arriveAndWait(long nanos) throws InterruptedException, BrokenBarrierException {
    if (Transaction.running() != null) {
      throw new IllegalStateException(
          "A barrier was awaited inside a block, where nobody could see this thread arrive; await it between blocks");
    }
    if (Thread.currentThread().isInterrupted() && !isBroken()) {
      Waits.uninterruptibly(() -> isBroken() || tryBreak(current.get()));
      Thread.interrupted();
      throw new InterruptedException();
    }
    Arrival[] arrival = new Arrival[1];
    Waits.uninterruptibly(() -> tryArrive(arrival));
    Round round = arrival[0].round;
    if (arrival[0].index == 0) {
      trip(round);
    } else if (!waitOut(round, nanos)) {
      return -1;
    }
    if (round.phase.get() == Phase.BROKEN) {
      throw new BrokenBarrierException("Another party gave up or failed, or the barrier was reset");
    }
    return arrival[0].index;
  }

  /** Fails while the action of a full round is running. */
  private boolean tryArrive(Arrival[] result) {
    Round round = current.get();
    if (round.phase.get() == Phase.BROKEN) {
      result[0] = new Arrival(round, -1);
      return true;
    }
    result[0] = new Arrival(round, parties - 1 - round.arrived.get());
    round.arrived.add(1);
    return result[0].index >= 0 || Stm.<Boolean>retry();
  }

  private void trip(Round round) {
    boolean done = false;
    try {
      action.run();
      done = true;
    } finally {
      Phase outcome = done ? Phase.TRIPPED : Phase.BROKEN;
      Waits.RUNNER.run(
          tx ->
              round.phase.compareAndSet(Phase.FILLING, outcome)
                  && outcome == Phase.TRIPPED
                  && current.compareAndSet(round, new Round()));
    }
  }

  /**
   * Says false after a timeout. A thread that gives up too late to break the round goes on with it.
   */
  private boolean waitOut(Round round, long nanos) throws InterruptedException {
    BooleanSupplier over = () -> round.phase.get() != Phase.FILLING;
    try {
      if (!Waits.until(over, nanos) && tryBreak(round)) {
        return false;
      }
    } catch (InterruptedException e) {
      if (tryBreak(round)) {
        throw e;
      }
      Thread.currentThread().interrupt();
    }
    Waits.uninterruptibly(over);
    return true;
  }

  /** A round that is full is left to its action. */
  private boolean tryBreak(Round round) {
    return Waits.RUNNER.run(
        tx ->
            round.arrived.get() < parties
                && round.phase.compareAndSet(Phase.FILLING, Phase.BROKEN));
  }

  /** Breaks the barrier for the threads that are waiting, and makes it as good as new. */
  public void reset() {
    Waits.RUNNER.run(tx -> tryBreak(current.getAndSet(new Round())));
  }

  /** Whether it is broken, and so useless until {@link #reset}. */
  public boolean isBroken() {
    return Waits.RUNNER.run(tx -> current.get().phase.get() == Phase.BROKEN);
  }

  /** How many threads trip it. */
  public int getParties() {
    return parties;
  }

  /** How many threads are waiting. */
  public int getNumberWaiting() {
    return Waits.RUNNER.run(tx -> isBroken() ? 0 : current.get().arrived.get());
  }

  @Override
  public String toString() {
    return "TBarrier[" + getNumberWaiting() + " of " + parties + "]";
  }
}
