package dev.opaline.stm.waiting;

import static dev.opaline.stm.Stm.await;

import dev.opaline.stm.Computation;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TransactionInterruptedException;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.engine.BlockRunner;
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

  private Waits() {}

  /** A call that does not wait, and gives null if it would have to. */
  public interface Try<R> {
    @Nullable R get();
  }

  /** Repeats {@code attempt}, sleeping in between, until it gives a result or the time is up. */
  public static <R> @Nullable R await(Try<R> attempt, long nanos) throws InterruptedException {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return awaitAlone(attempt, nanos);
    }
    R result = attempt.get();
    if (result == null && (nanos == FOREVER || !Waits.RUNNER.hasExpired(tx, nanos))) {
      Stm.retry();
    }
    return result;
  }

  private static <R> @Nullable R awaitAlone(Try<R> attempt, long nanos)
      throws InterruptedException {
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
    Computation<Optional<R>, InterruptedException> block =
        () -> Optional.ofNullable(await(attempt, nanos));
    try {
      Optional<R> result =
          nanos == FOREVER
              ? Stm.atomic(block)
              : Transactor.named("timed call")
                  .withTimeout(Duration.ofNanos(Math.max(0, nanos)).plusNanos(GRACE_NANOS))
                  .atomic(block);
      return result.orElse(null);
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
