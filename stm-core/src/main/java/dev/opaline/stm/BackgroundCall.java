package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * The kind of block of a call that runs on an executor, and takes no thread while it waits. Its
 * steps run one at a time, whichever threads ask for them.
 */
abstract class BackgroundCall extends BlockKind {
  private final Executor executor;

  /** How often a step has been asked for. Whoever raises it from 0 sees to it that one follows. */
  private final AtomicInteger requests = new AtomicInteger();

  private final AtomicReference<@Nullable Wait> wait = new AtomicReference<>();

  // What the running step is going to wait for.
  private @Nullable RetrySet reads;
  private WaitLimit limit = WaitLimit.FOREVER;

  BackgroundCall(Executor executor) {
    this.executor = Arguments.present(executor, "executor");
  }

  /** Called outside any block. */
  abstract void step();

  /** Ends the call. It is called in place of a step, or after one that has thrown. */
  abstract void fail(Throwable failure);

  abstract boolean isOver();

  @Override
  final boolean waitsOnThread() {
    return false;
  }

  @Override
  final void takeOver(RetrySet set, WaitLimit until) {
    reads = set;
    limit = until;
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

  /** Starts now, or when the calling thread's block commits. */
  static void startAtCommit(Runnable start, Runnable ifUndone) {
    if (Transaction.isRunning()) {
      Stm.afterCommit(start);
      Stm.afterRollback(ifUndone);
    } else {
      start.run();
    }
  }

  /** Never throws. */
  final void schedule() {
    if (requests.getAndIncrement() == 0) {
      submit(new Turn(null));
    }
  }

  private void submit(Turn turn) {
    try {
      executor.execute(turn);
    } catch (Throwable refused) {
      end(refused); // the requests stay above 0, so nothing follows
    }
  }

  /** One task. Between steps the call goes back to the executor, so that it cannot hog a thread. */
  private final class Turn implements Runnable {
    /** A thread that is in an earlier turn, while it submits this one. */
    private @Nullable Thread submitter;

    /**
     * If the executor runs it in place, the earlier turn goes on instead, and the stack stays flat.
     */
    private boolean inPlace;

    Turn(@Nullable Thread submitter) {
      this.submitter = submitter;
    }

    @Override
    public void run() {
      if (Thread.currentThread().equals(submitter)) {
        inPlace = true;
        return;
      }
      for (boolean goesOn = true; goesOn; ) {
        int answered = requests.get();
        outside(BackgroundCall.this::stepAndWait);
        goesOn = requests.addAndGet(-answered) > 0 && resubmit();
      }
    }

    private boolean resubmit() {
      Turn next = new Turn(Thread.currentThread());
      submit(next);
      next.submitter = null;
      return next.inPlace;
    }
  }

  /**
   * A direct executor, or a worker that helps out, may come here in the middle of another block.
   */
  private static void outside(Runnable code) {
    Stm.outside(code::run);
  }

  private void stepAndWait() {
    try {
      if (!isOver()) {
        step();
      }
      startWaiting();
    } catch (Throwable t) {
      end(t);
      if (reads != null) {
        reads.close();
      }
    }
  }

  private void startWaiting() {
    RetrySet set = reads;
    if (set != null) {
      reads = null;
      Wait next = new Wait(set);
      next.begin(limit);
      wait.set(next);
      if (isOver()) { // and whoever ended it has missed this wait
        stopWaiting();
      }
    }
  }

  private void end(Throwable failure) {
    try {
      stopWaiting();
      outside(() -> fail(failure));
    } catch (Throwable t) { // the thread may be one that has merely committed
      report(t);
    }
  }

  /** For a failure that has nobody to be thrown at. */
  static void report(Throwable t) {
    Thread.currentThread()
        .getUncaughtExceptionHandler()
        .uncaughtException(Thread.currentThread(), t);
  }

  /** Leaves nothing registered. Any thread may call it. */
  final void stopWaiting() {
    Wait current = wait.getAndSet(null);
    if (current != null) {
      outside(current::end);
    }
  }

  private final class Wait extends RetrySet.Watch {
    /** The JDK's timer, which lets go of its task when this is completed. */
    private @Nullable CompletableFuture<Boolean> timer;

    Wait(RetrySet set) {
      super(set);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // waking never throws
    void begin(WaitLimit until) {
      start();
      if (until.timed()) {
        timer = new CompletableFuture<>();
        timer.thenRun(this::wake);
        timer.completeOnTimeout(true, until.deadline() - System.nanoTime(), TimeUnit.NANOSECONDS);
      }
    }

    @Override
    protected void run() {
      schedule();
    }

    void end() {
      stop();
      if (timer != null) {
        timer.complete(false);
      }
    }
  }
}
