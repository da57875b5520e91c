package dev.opaline.stm.engine;

import dev.opaline.stm.engine.Transaction.Context;
import org.jspecify.annotations.Nullable;

/**
 * Bounds the waits of a thread that holds locks which the wait graph cannot see, such as a
 * database's. An attempt bounds its own waits for captures. This covers the rest: those for holds
 * and locks, and those of code for which the attempt is set aside.
 */
final class OutsideLocks {
  /** The call of the innermost attempt that holds such locks and is set aside. */
  private static final ThreadLocal<@Nullable Context> SET_ASIDE = new ThreadLocal<>();

  private OutsideLocks() {}

  /** The attempt's call, if its thread must not wait for ever. */
  static @Nullable Context callOf(@Nullable Transaction tx) {
    Context call = tx == null || tx.phase != Transaction.RUNNING ? null : tx.context();
    return call == null || call.limitBehindOutsideLocks() == null ? null : call;
  }

  /** Notes whose limit applies from now on, and returns the call whose limit did so far. */
  static @Nullable Context heed(@Nullable Context call) {
    Context earlier = SET_ASIDE.get();
    SET_ASIDE.set(call);
    return earlier;
  }

  /** When a wait that the calling thread begins now must end; null if it need not. */
  static @Nullable WaitLimit limit() {
    Transaction tx = (Transaction) Descriptors.peek();
    if (tx != null && tx.phase == Transaction.CALLBACK) {
      return null; // past the commit point, nothing may be given up
    }
    Context own = callOf(tx);
    Context call = own != null ? own : SET_ASIDE.get();
    return call == null ? null : call.limitBehindOutsideLocks();
  }

  /** What ends a wait that has reached that limit. */
  static Signal suspicion(Cell awaited) {
    return Signal.deadlock(
        "thread '%s' has waited too long for %s while it holds a database connection, so it may be in a cycle of waits through a row. Try again, or give the transaction a longer timeout"
            .formatted(Thread.currentThread().getName(), Names.describe(awaited)));
  }
}
