package dev.opaline.stm.waiting;

import static dev.opaline.stm.Stm.await;

import dev.opaline.stm.Computation;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TransactionInterruptedException;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** Blocking calls that follow the JDK's contract outside a block, and retry inside one. */
public final class Waits {
  /** A time limit that is none. */
  public static final long FOREVER = Long.MAX_VALUE;

  /**
   * How far past its time a call may wait for other threads' captures. A block that is merely in
   * the way must not make a queue look full or empty.
   */
  public static final long GRACE_NANOS = 100_000_000;

  /** Runs this module's own steps. */
  public static final BlockRunner RUNNER = BlockRunner.installedBy(Stm.class);

  private static final Transactor TIMED = Transactor.named("timed call");

  private Waits() {}

  /** A call that does not wait, and gives null if it would have to. */
  public interface Try<R> {
    @Nullable R get();
  }

  /** Repeats {@code attempt}, sleeping in between, until it gives a result or the time is up. */
  public static <R> @Nullable R await(Try<R> attempt, long nanos) throws InterruptedException {
    return await(null, 0, attempt, nanos);
  }

  /**
   * Like the other {@code await}, for an attempt that needs this share of a supply, if it is given.
   */
  public static <R> @Nullable R await(
      @Nullable Supply supply, long share, Try<R> attempt, long nanos) throws InterruptedException {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return awaitAlone(supply, share, attempt, nanos);
    }
    R result = attempt.get();
    if (result == null && mayWait(tx, nanos)) {
      Stm.retry();
    }
    return result;
  }

  private static boolean mayWait(Transaction tx, long nanos) {
    return nanos == FOREVER || !RUNNER.callOf(tx).limits().hasExpired(nanos);
  }

  /** {@code retry} without unwinding: nothing of the block is left to run. */
  private static <R> Optional<R> tryOrRetry(Transaction tx, Try<R> attempt, long nanos) {
    R result = attempt.get();
    if (result == null && mayWait(tx, nanos)) {
      tx.raise(Signal.RETRY);
    }
    return Optional.ofNullable(result);
  }

  private static <R> @Nullable R awaitAlone(
      @Nullable Supply supply, long share, Try<R> attempt, long nanos) throws InterruptedException {
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
    Duration timeout =
        nanos == FOREVER ? null : Duration.ofNanos(Math.max(0, nanos)).plusNanos(GRACE_NANOS);
    Computation<Optional<R>, RuntimeException> block =
        () -> tryOrRetry(Transaction.acquire(), attempt, nanos);

    try {
      if (supply != null && supply.lacks(share)) {
        return RUNNER
            .runWhenSupplied(supply, share, nanos, timeout, tx -> block.compute())
            .orElse(null);
      }
      return (timeout == null ? Stm.atomic(block) : TIMED.withTimeout(timeout).atomic(block))
          .orElse(null);

    } catch (TransactionTimeoutException e) {
      return null;
    } catch (TransactionInterruptedException e) {
      Thread.interrupted();
      throw new InterruptedException();
    }
  }

  /** Like {@link #await}, for a call that only succeeds or fails. */
  public static boolean until(BooleanSupplier attempt, long nanos) throws InterruptedException {
    return await(() -> attempt.getAsBoolean() ? true : null, nanos) != null;
  }

  /**
   * Outside a block it waits through interrupts, and keeps the flag. Inside, they are the block's
   * affair.
   */
  public static void uninterruptibly(BooleanSupplier attempt) {
    boolean interrupted = false;
    try {
      while (true) {
        try {
          until(attempt, FOREVER);
          return;
        } catch (InterruptedException e) {
          interrupted = true;
        }
      }
    } finally {
      if (interrupted) {
        Thread.currentThread().interrupt();
      }
    }
  }
}
