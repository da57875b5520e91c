package dev.opaline.stm.collections;

import dev.opaline.stm.Computation;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TransactionInterruptedException;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.engine.Calls;
import dev.opaline.stm.engine.Step;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Whole;
import java.time.Duration;
import java.util.NoSuchElementException;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Runs the collections' operations as part of the running block, or else on their own. */
final class Steps {
  /** A time limit that is none. */
  static final long FOREVER = Long.MAX_VALUE;

  private Steps() {}

  /** For a step that calls no user code once it has begun to write. */
  static <R extends @Nullable Object> R join(Step<R> step) {
    Transaction tx = Transaction.running();
    return tx != null ? step.run(tx) : Calls.INSTANCE.run(step);
  }

  /** For any step: inside a block, an exception undoes it. */
  static <R extends @Nullable Object> R nest(Step<R> step) {
    return Calls.INSTANCE.run(step);
  }

  static void run(Consumer<Transaction> step) {
    nest(
        tx -> {
          step.accept(tx);
          return true;
        });
  }

  /** A call that does not wait, and gives null if it would have to. */
  interface Try<R> {
    @Nullable R get();
  }

  /** Repeats {@code attempt}, sleeping in between, until it gives a result or the time is up. */
  static <R> @Nullable R await(Try<R> attempt, long nanos) throws InterruptedException {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return awaitAlone(attempt, nanos);
    }
    R result = attempt.get();
    if (result == null && (nanos == FOREVER || !Calls.INSTANCE.hasExpired(tx, nanos))) {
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
              : Transactor.named("timed queue call")
                  .withTimeout(Duration.ofNanos(Math.max(0, nanos)))
                  .atomic(block);
      return result.orElse(null);
    } catch (TransactionTimeoutException e) {
      return null;
    } catch (TransactionInterruptedException e) {
      Thread.interrupted();
      throw new InterruptedException();
    }
  }

  // Only a collection's typed methods put values into its cells.
  @SuppressWarnings({"unchecked", "NullAway", "TypeParameterUnusedInFormals"})
  static <T extends @Nullable Object> T cast(@Nullable Object value) {
    return (T) value;
  }

  static <T> T present(@Nullable T element) {
    if (element == null) {
      throw new NoSuchElementException("The collection is empty");
    }
    return element;
  }

  /** A count as {@code size()} returns it. */
  static int clamp(long count) {
    return (int) Math.min(count, Integer.MAX_VALUE);
  }

  static void name(Whole whole, @Nullable String name) {
    if (name == null) {
      throw new IllegalArgumentException("The name is null; pass one that is not");
    }
    whole.name = name;
  }
}
