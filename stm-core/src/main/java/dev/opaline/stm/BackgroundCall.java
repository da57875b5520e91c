package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.Outlet;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.WaitLimit;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The kind of block of a call that runs on an executor, in steps, and takes no thread while it
 * waits.
 */
abstract class BackgroundCall extends BlockKind {
  /** How often a thread that waits for the call looks whether it must do something for it. */
  static final long POLL_NANOS = 200_000;

  /** How often a call that has only to deliver its outcome looks whether its executor has gone. */
  private static final long LOOK_MILLIS = 100;

  private final StepScheduler steps;

  private final AtomicReference<@Nullable Wait> wait = new AtomicReference<>();

  /** Whether the last step has left the call waiting for a release. */
  private volatile boolean isBlocked;

  /** Whether the running step is to wait for releases on its thread. */
  private boolean keepsThread;

  // What the running step is going to wait for.
  private @Nullable RetrySet reads;
  private WaitLimit limit = WaitLimit.FOREVER;

  /** A last attempt whose outcome waits for a store's sync. */
  private record Ending(
      Invocation call, Durability owed, @Nullable Object result, AtomicBoolean isTaken) {}

  private volatile @Nullable Ending ending;

  BackgroundCall(Executor executor) {
    steps =
        new StepScheduler(Arguments.present(executor, "executor")) {
          @Override
          void takeStep() {
            Runner.outside(BackgroundCall.this::stepAndWait);
          }

          @Override
          void onRefusal(Throwable refusal) {
            Runner.outside(BackgroundCall.this::endInPlace);
            end(refusal);
          }
        };
  }

  /** Called outside any block. */
  abstract void step();

  /** Follows an attempt that has committed, once that is durable. Called outside any block. */
  abstract void deliver(@Nullable Object result);

  /** Ends the call. It is called in place of a step, or after one that has thrown. */
  abstract void fail(Throwable failure);

  abstract boolean isOver();

  @Override
  final boolean waitsOnThread() {
    return false;
  }

  @Override
  final void takeOver(Invocation call, RetrySet set, WaitLimit until) {
    waitNextFor(set, until);
  }

  /** Has the running step end in this wait. */
  final void waitNextFor(RetrySet set, WaitLimit until) {
    reads = set;
    limit = until;
    isBlocked = set.isForRelease();
  }

  /** With an executor that runs tasks in place, the caller expects the call to end in place. */
  @Override
  final boolean endsAfterSync(Invocation call, Durability owed, @Nullable Object result) {
    if (ending != null || steps.hasRunInPlace() || !owed.isPending()) {
      return false;
    }
    ending = new Ending(call, owed, result, new AtomicBoolean());
    return true;
  }

  /** Whether the running step has left an outcome to be {@linkplain #deliver delivered} later. */
  final boolean isEnding() {
    return ending != null;
  }

  private void finishEnding() {
    Ending last = ending;
    if (last != null && last.isTaken.compareAndSet(false, true)) {
      try {
        last.call.isDone(last.result);
      } finally {
        ending = null;
      }
      deliver(last.result);
    }
  }

  /** On the store's thread. {@code shutdownNow} would drop the step, so that is watched for. */
  private void afterSync() {
    steps.wakeElsewhere();
    if (!isOver() || ending == null) {
      return; // an observer has no outcome that must stand
    }
    if (steps.executor instanceof ExecutorService service) {
      endIfDropped(service);
    }
  }

  private void endIfDropped(ExecutorService service) {
    if (service.isTerminated()) {
      StepScheduler.inDefaultPool(() -> Runner.outside(this::endInPlace));
      return;
    }
    CompletableFuture.delayedExecutor(LOOK_MILLIS, TimeUnit.MILLISECONDS, Runnable::run)
        .execute(
            () -> {
              if (isEnding()) {
                endIfDropped(service);
              }
            });
  }

  /** What has committed stands, even if the executor takes no more steps. */
  private void endInPlace() {
    try {
      finishEnding();
    } catch (Throwable t) {
      end(t);
    }
  }

  /** Whether the running step has left something to wait for. */
  final boolean willWait() {
    return reads != null;
  }

  /** Whether nothing has changed since the last step that left something to wait for. */
  final boolean isWaiting() {
    Wait current = wait.get();
    return current != null && !current.hasFired();
  }

  /** Asks for a step, which may run in the middle of the calling code. It throws no exception. */
  final void schedule() {
    steps.request();
  }

  private void stepAndWait() {
    try {
      Ending last = ending;
      if (last != null && last.owed.isPending()) {
        last.owed.afterSync(this::afterSync); // it may have read from several stores
        return;
      }
      finishEnding();
      if (!isOver()) {
        step();
      }
      startWaiting();
      Ending next = ending;
      if (next != null) {
        next.owed.afterSync(this::afterSync);
      }
    } catch (Throwable t) {
      end(t);
      if (reads != null) {
        reads.close();
        reads = null;
      }
    }
  }

  private void startWaiting() {
    RetrySet set = reads;
    if (set != null) {
      reads = null;
      Wait next = new Wait(set);
      next.begin(steps.executor, limit);
      wait.set(next);
      if (isOver()) { // and whoever ended it has missed this wait
        stopWaiting();
      }
    }
  }

  private void end(Throwable failure) {
    try {
      stopWaiting();
      Runner.outside(() -> fail(failure));
    } catch (Throwable t) { // the thread may be one that has merely committed
      Outlet.report(t);
    }
  }

  /** Leaves nothing registered. Any thread may call it. */
  final void stopWaiting() {
    Wait current = wait.getAndSet(null);
    if (current != null) {
      Runner.outside(() -> current.end(false));
    }
  }

  /** Ends the wait, if there is one, and makes attempts until the call is over or waits again. */
  final @Nullable Object resume(Invocation call, Object block, BlockType type, Options options) {
    Wait current = wait.getAndSet(null);
    if (current != null) {
      call.resumeWith(current.end(true));
    }
    if (keepsThread) {
      call.limits.keepThread();
    }
    return Runner.resume(call, block, type, options);
  }

  /**
   * For a thread that has begun the call in place, and is going to wait for its end. It may hold or
   * own what the block needs, so it takes the block back from a wait for another thread's release.
   */
  final void takeBack() {
    while (!isOver() && (isBlocked || steps.isBusy())) {
      if (!steps.tryRunHere(this::stepKeepingThread)) {
        Trampoline.catchUp();
        RetrySet.pause(POLL_NANOS);
      }
    }
  }

  private void stepKeepingThread() {
    keepsThread = true;
    Runner.outside(this::stepAndWait);
    keepsThread = false;
  }

  final boolean hasRunInPlace() {
    return steps.hasRunInPlace();
  }

  private final class Wait extends TimedWatch {
    Wait(RetrySet set) {
      super(set);
    }

    @Override
    protected void run() {
      steps.wake();
      if (!steps.hasRunInPlace()) {
        expectProgress();
      }
    }
  }
}
