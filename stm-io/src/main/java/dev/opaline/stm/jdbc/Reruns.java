package dev.opaline.stm.jdbc;

import dev.opaline.stm.engine.Call;
import dev.opaline.stm.engine.Cleanup;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * Runs a block again that the database has rolled back in favour of another. Those two may share no
 * memory, so the engine cannot order them, and a random pause has to.
 */
final class Reruns {
  static final int MOST = 30;

  private static final long FIRST_PAUSE_NANOS = TimeUnit.MICROSECONDS.toNanos(500);
  private static final long LONGEST_PAUSE_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

  private Reruns() {}

  /** Ends the attempt, unless the call has used up its reruns. */
  static void runAgainIfAllowed(Transaction tx, Call call) {
    WaitLimit deadline = call.limits().deadline();
    if (deadline.isOver()) {
      throw tx.raise(Signal.TIMEOUT);
    }
    int conflicts = call.countOutsideConflict();
    if (conflicts > MOST) {
      return;
    }
    long most = Math.min(FIRST_PAUSE_NANOS << (conflicts - 1), LONGEST_PAUSE_NANOS);
    tx.afterEnd(
        new Cleanup() {
          @Override
          protected void run() {
            WaitLimit end =
                deadline.atMost(System.nanoTime(), ThreadLocalRandom.current().nextLong(most));
            LockSupport.parkNanos(end.deadline() - System.nanoTime());
          }
        });
    throw tx.raise(Signal.CONFLICT);
  }
}
