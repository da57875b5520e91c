package dev.opaline.stm.engine;

import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/**
 * Short pauses: spin, then yield, then park. With more threads than cores the thread in the way is
 * often not running, and spinning only keeps it off the processor.
 */
@SuppressWarnings("ThreadPriorityCheck") // yielding helps speed only; nothing relies on it
public final class Backoff {
  /** How often to look at a condition before parking for it. */
  static final int SPINS = Runtime.getRuntime().availableProcessors() > 1 ? 128 : 0;

  private static final int YIELDS = 8;
  private static final long PARK_NANOS = 20_000;

  private static final long WAKE_NANOS = 50_000;
  private static final long STEP_BACK_NANOS = 4_000;
  private static final long STEP_BACK_NANOS_PER_WRITE = 500;
  private static final long LONGEST_STEP_BACK_NANOS = 60_000;

  private Backoff() {}

  /**
   * Keeps away after a commit has found a cell locked, for long enough that the winner commits many
   * times with those cells in its own cache. Threads that all want the same cells thus take turns.
   */
  static void afterCollision(int tries, int writes) {
    if (SPINS == 0 || tries > 6) {
      Thread.yield();
      return;
    }
    long most =
        Math.min(STEP_BACK_NANOS + STEP_BACK_NANOS_PER_WRITE * writes, LONGEST_STEP_BACK_NANOS);
    long end = System.nanoTime() + ThreadLocalRandom.current().nextLong(most / 2, most);
    while (System.nanoTime() - end < 0) {
      Thread.onSpinWait();
    }
  }

  /**
   * Watches for about as long as it takes to wake a thread, and says whether the condition came
   * true. Two threads that hand something back and forth would otherwise both sleep at every turn.
   */
  public static boolean comesSoon(BooleanSupplier condition) {
    long end = System.nanoTime() + WAKE_NANOS;
    for (int round = 0; SPINS > 0 && System.nanoTime() - end < 0; round++) {
      if (condition.getAsBoolean()) {
        return true;
      }
      if (round < SPINS / 4) {
        Thread.onSpinWait();
      } else {
        Thread.yield();
      }
    }
    return false;
  }

  /** One step of waiting for a lock bit. Returns true if it has cleared the interrupt flag. */
  static boolean whileLocked(int round) {
    if (round < SPINS) {
      Thread.onSpinWait();
      return false;
    }
    if (round < SPINS + YIELDS) {
      Thread.yield();
      return false;
    }
    boolean interrupted = Thread.interrupted();
    LockSupport.parkNanos(PARK_NANOS);
    return interrupted;
  }

  /**
   * Keeps away from the contended cells for a random time that grows with {@code failures}, so that
   * the winner runs on with them in its own cache.
   */
  public static void afterFailure(int failures) {
    if (SPINS == 0 || failures > 6) {
      Thread.yield();
      return;
    }
    int most = 64 << Math.min(failures, 4);
    for (int spins = ThreadLocalRandom.current().nextInt(most / 2, most); spins > 0; spins--) {
      Thread.onSpinWait();
    }
  }
}
