package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** One call of {@code atomicAsync}. */
final class AsyncCall<R extends @Nullable Object> extends BackgroundCall {
  /** Who has the right to complete the future. It is given once. */
  private enum Winner {
    NOBODY,
    TRANSACTION,
    OUTSIDER
  }

  private final AtomicReference<Winner> winner = new AtomicReference<>(Winner.NOBODY);
  private final Outcome future = new Outcome();
  private final Options options;
  private final Shape shape;

  // Dropped at the end, since the future refers to this call.
  private volatile @Nullable Object block;
  private volatile @Nullable Invocation call;

  private AsyncCall(Executor executor, Object block, Shape shape, Options given) {
    super(executor);
    this.block = Arguments.present(block, "block");
    this.shape = shape;
    options = new Options(this, given.name(), given.counts(), given.timeout(), given.maxAttempts());
  }

  static <R extends @Nullable Object> CompletableFuture<R> start(
      Executor executor, Object block, Shape shape, Options options) {
    AsyncCall<R> made = new AsyncCall<>(executor, block, shape, options);
    startAtCommit(made::start, () -> made.future.cancel(false));
    return made.future;
  }

  private void start() {
    call = new Invocation(options); // the timeout counts from here
    schedule();
  }

  @Override
  void step() {
    stopWaiting();
    Object code = block;
    Invocation begun = call;
    if (code != null && begun != null) {
      Object result = Runner.resume(begun, code, shape, options);
      if (!willWait()) {
        forget();
        future.succeed(RefOperations.<R>cast(result));
      }
    }
  }

  /** The transaction takes the future at the last moment, when nothing can make it run again. */
  @Override
  boolean commit(Transaction tx, @Nullable Invocation own) {
    if (!Invocation.of(tx).prepare(tx)) {
      return false;
    }
    if (!winner.compareAndSet(Winner.NOBODY, Winner.TRANSACTION)) {
      throw new CancellationException();
    }
    return super.commit(tx, own);
  }

  @Override
  void fail(Throwable failure) {
    if (winner.compareAndExchange(Winner.NOBODY, Winner.TRANSACTION) != Winner.OUTSIDER) {
      forget();
      future.fail(failure);
    }
  }

  @Override
  boolean isOver() {
    return winner.get() != Winner.NOBODY;
  }

  private void forget() {
    block = null;
    call = null;
  }

  private boolean yieldToOutsider() {
    if (winner.compareAndExchange(Winner.NOBODY, Winner.OUTSIDER) == Winner.TRANSACTION) {
      return false;
    }
    stopWaiting();
    forget();
    return true;
  }

  /** {@code orTimeout} and {@code completeOnTimeout} go through these methods too. */
  private final class Outcome extends CompletableFuture<R> {
    void succeed(R result) {
      super.complete(result);
    }

    void fail(Throwable failure) {
      super.completeExceptionally(failure);
    }

    @Override
    public boolean complete(R value) {
      return yieldToOutsider() && super.complete(value);
    }

    @Override
    public boolean completeExceptionally(Throwable failure) {
      Objects.requireNonNull(failure);
      return yieldToOutsider() && super.completeExceptionally(failure);
    }

    @Override
    public boolean cancel(boolean mayInterrupt) {
      return yieldToOutsider() && super.cancel(mayInterrupt);
    }

    @Override
    public void obtrudeValue(R value) {
      if (yieldToOutsider()) {
        super.obtrudeValue(value);
      }
    }

    @Override
    public void obtrudeException(Throwable failure) {
      Objects.requireNonNull(failure);
      if (yieldToOutsider()) {
        super.obtrudeException(failure);
      }
    }

    @Override
    @SuppressWarnings("FutureReturnValueIgnored") // its outcome becomes this future's
    public CompletableFuture<R> completeAsync(Supplier<? extends R> supplier, Executor executor) {
      CompletableFuture<R> supplied = new CompletableFuture<>();
      supplied.thenAccept(this::complete);
      supplied.whenComplete(
          (value, failure) -> {
            if (failure != null) {
              completeExceptionally(failure);
            }
          });
      supplied.completeAsync(supplier, executor);
      return this;
    }
  }
}
