package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Suspension;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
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
  private final BlockType type;

  // Dropped at the end, since the future refers to this call.
  private volatile @Nullable Object block;
  private volatile @Nullable Invocation call;

  /** The thread that has made the first step in place, if one has. */
  private volatile @Nullable Thread starter;

  private AsyncCall(Executor executor, Object block, BlockType type, Options given) {
    super(executor);
    this.block = Arguments.present(block, "block");
    this.type = type;
    options = new Options(this, given.name(), given.counts(), given.timeout(), given.maxAttempts());
  }

  static <R extends @Nullable Object> CompletableFuture<R> start(
      Executor executor, Object block, BlockType type, Options options) {
    AsyncCall<R> made = new AsyncCall<>(executor, block, type, options);
    Invocation.startAtCommit(made::start, () -> made.future.cancel(false));
    return made.future;
  }

  private void start() {
    call = new Invocation(options); // the timeout counts from here
    schedule();
    starter = hasRunInPlace() && !isOver() ? Thread.currentThread() : null;
  }

  @Override
  void step() {
    Object code = block;
    Invocation begun = call;
    if (code != null && begun != null) {
      Object result = resume(begun, code, type, options);
      if (!willWait() && !isEnding()) {
        deliver(result);
      }
    }
  }

  @Override
  void deliver(@Nullable Object result) {
    forget();
    future.succeed(RefOperations.<R>cast(result));
  }

  /** The transaction takes the future as soon as nothing can make it run again. */
  @Override
  boolean commit(Transaction tx, @Nullable Invocation own) {
    if (!Invocation.of(tx).prepare(tx)) {
      return false;
    }
    win(tx);
    try {
      return super.commit(tx, own);
    } finally {
      if (tx.signal() == Signal.CONFLICT) {
        winner.set(Winner.NOBODY); // the decider has refused, and has the block run again
      }
    }
  }

  @Override
  void afterBecomingIrrevocable(Transaction tx) {
    win(tx);
  }

  private void win(Transaction tx) {
    if (winner.compareAndExchange(Winner.NOBODY, Winner.TRANSACTION) == Winner.OUTSIDER) {
      throw tx.raise(Signal.CANCEL);
    }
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
    starter = null;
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

    /** The block may need the thread that is going to wait for it, or what that has captured. */
    @SuppressWarnings("ReferenceEquality") // the very thread
    private void beforeWait(WaitLimit limit) {
      Trampoline.catchUp();
      if (starter == Thread.currentThread() && !limit.timed()) {
        takeBack();
      }
      while (!isDone()
          && Suspension.dropDeadline() != null
          && !limit.isOver()
          && !(limit.interruptible() && Thread.currentThread().isInterrupted())) {
        RetrySet.pause(POLL_NANOS);
      }
    }

    @Override
    public R join() {
      beforeWait(WaitLimit.FOREVER);
      return super.join();
    }

    @Override
    public R get() throws InterruptedException, ExecutionException {
      beforeWait(WaitLimit.UNTIL_INTERRUPTED);
      return super.get();
    }

    @Override
    public R get(long timeout, TimeUnit unit)
        throws InterruptedException, ExecutionException, TimeoutException {
      WaitLimit limit =
          WaitLimit.UNTIL_INTERRUPTED.atMost(System.nanoTime(), unit.toNanos(timeout));
      beforeWait(limit);
      return super.get(limit.deadline() - System.nanoTime(), TimeUnit.NANOSECONDS);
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
