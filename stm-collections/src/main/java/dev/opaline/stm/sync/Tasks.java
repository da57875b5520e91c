package dev.opaline.stm.sync;

import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import org.jspecify.annotations.Nullable;

/** Starts {@code locking} blocks on other threads. */
public final class Tasks {
  private Tasks() {}

  /**
   * Runs the block as {@link Stm#locking(Computation)} on the executor. Inside a block it starts
   * when that commits; if that is undone it never starts, and the promise is cancelled.
   *
   * @return a promise that gets the block's result or exception once the block has ended
   * @throws RejectedExecutionException if the executor refuses; the promise fails with it too
   */
  public static <R extends @Nullable Object> TPromise<R> spawn(
      Executor executor, Computation<R, ?> block) {
    Arguments.present(executor, "executor");
    Arguments.present(block, "block");
    TPromise<R> promise = new TPromise<>();
    if (Transaction.running() == null) {
      start(executor, block, promise);
    } else {
      Waits.RUNNER.startAtCommit(
          () -> start(executor, block, promise), () -> promise.cancel(false));
    }
    return promise;
  }

  /** Like {@link #spawn(Executor, Computation)}, without a result. */
  public static TPromise<@Nullable Void> spawn(Executor executor, Block<?> block) {
    Arguments.present(block, "block");
    Computation<@Nullable Void, Exception> computation =
        () -> {
          block.execute();
          return null;
        };
    return Tasks.<@Nullable Void>spawn(executor, computation);
  }

  private static <R extends @Nullable Object> void start(
      Executor executor, Computation<R, ?> block, TPromise<R> promise) {
    try {
      executor.execute(() -> run(block, promise));
    } catch (RejectedExecutionException e) {
      promise.completeExceptionally(e);
      throw e;
    }
  }

  private static <R extends @Nullable Object> void run(
      Computation<R, ?> block, TPromise<R> promise) {
    try {
      if (!promise.isDone()) {
        promise.complete(Stm.locking(block));
      }
    } catch (Throwable t) {
      promise.completeExceptionally(t);
    }
  }
}
