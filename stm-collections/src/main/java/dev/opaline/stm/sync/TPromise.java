package dev.opaline.stm.sync;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.TRef;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.graph.Leaf;
import dev.opaline.stm.waiting.Waits;
import java.time.Duration;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A result that is set once, as part of the running block.
 *
 * @param <T> the type of the result
 */
@SuppressWarnings("exports") // the interface is a mark without members
public final class TPromise<T extends @Nullable Object> implements Future<T>, Leaf {
  private record Outcome<T extends @Nullable Object>(
      Supplier<T> value, @Nullable Throwable failure, boolean cancelled) {}

  private final TRef<@Nullable Outcome<T>> outcome = new TRef<>();

  /** Has no result yet. */
  public TPromise() {}

  /** Sets the result, and says whether this call did. */
  public boolean complete(T value) {
    return outcome.compareAndSet(null, new Outcome<T>(() -> value, null, false));
  }

  /** Makes the promise fail, and says whether this call did. */
  public boolean completeExceptionally(Throwable failure) {
    return fail(Arguments.present(failure, "failure"), false);
  }

  /**
   * Keeps a task from starting, and makes the promise fail at once. A task that is running is not
   * interrupted.
   */
  @Override
  public boolean cancel(boolean mayInterruptIfRunning) {
    return fail(new CancellationException("The promise was cancelled"), true);
  }

  private boolean fail(Throwable failure, boolean cancelled) {
    Supplier<T> thrower =
        () -> {
          throw cancelled
              ? new CancellationException(failure.getMessage())
              : new CompletionException(Names.describe(failure), failure);
        };
    return outcome.compareAndSet(null, new Outcome<T>(thrower, failure, cancelled));
  }

  @Override
  public boolean isCancelled() {
    Outcome<T> known = outcome.get();
    return known != null && known.cancelled;
  }

  @Override
  public boolean isDone() {
    return outcome.get() != null;
  }

  /**
   * Waits for the result. Outside a block it waits through interrupts.
   *
   * @throws CompletionException around a failure
   * @throws CancellationException if it was cancelled
   */
  public T join() {
    if (!isDone()) {
      Waits.uninterruptibly(this::isDone);
    }
    return requireNonNull(outcome.get()).value.get();
  }

  @Override
  public T get() throws InterruptedException, ExecutionException {
    if (!isDone()) {
      Waits.until(this::isDone, Waits.FOREVER);
    }
    Outcome<T> known = requireNonNull(outcome.get());
    if (known.failure != null && !known.cancelled) {
      throw new ExecutionException(Names.describe(known.failure), known.failure);
    }
    return known.value.get();
  }

  @Override
  public T get(long timeout, TimeUnit unit)
      throws InterruptedException, ExecutionException, TimeoutException {
    long nanos = unit.toNanos(timeout);
    if (!isDone() && !Waits.until(this::isDone, nanos)) {
      throw new TimeoutException("The promise had no result after " + Duration.ofNanos(nanos));
    }
    return get();
  }

  @Override
  public String toString() {
    Outcome<T> known = outcome.get();
    return "TPromise["
        + (known == null ? "pending" : known.failure != null ? known.failure : known.value.get())
        + "]";
  }
}
