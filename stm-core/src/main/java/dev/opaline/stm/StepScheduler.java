package dev.opaline.stm;

import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Cleanup;
import dev.opaline.stm.engine.Headroom;
import dev.opaline.stm.engine.Suspension;
import dev.opaline.stm.engine.Transaction;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Runs the steps of one {@link BackgroundCall} on its executor, one at a time, whichever threads
 * ask for them. Between steps the call goes back to the executor, so that it cannot hog a thread.
 */
abstract class StepScheduler implements BlockRunner.Stepper {
  /** How many calls may start one another in place before the next waits for them to end. */
  private static final int NESTED_STARTS = 16;

  /** In place of a depth: what would run on the calling thread goes to the JDK's pool. */
  private static final int NEVER_IN_PLACE = 0;

  final Executor executor;

  /** How often a step has been asked for. Whoever raises it from 0 sees to it that one follows. */
  private final AtomicInteger requests = new AtomicInteger();

  private volatile boolean hasRunInPlace;

  StepScheduler(Executor executor) {
    this.executor = executor;
  }

  abstract void takeStep();

  /**
   * Is told that the executor has refused a step. The requests then stay above 0, so none follows.
   */
  abstract void onRefusal(Throwable refusal);

  /** Asks for a step, which may run in the middle of the calling code. It throws no exception. */
  void request() {
    request(NESTED_STARTS);
  }

  /**
   * Like {@link #request()}, but the step never runs in the middle of another that runs in place.
   */
  @Override
  public void wake() {
    request(1);
  }

  @Override
  public void wakeElsewhere() {
    request(NEVER_IN_PLACE);
  }

  private void request(int postponedFrom) {
    if (requests.getAndIncrement() == 0) {
      submit(postponedFrom);
    }
  }

  /** Whether a step is running, or is going to. */
  boolean isBusy() {
    return requests.get() > 0;
  }

  @Override
  public boolean hasRunInPlace() {
    return hasRunInPlace;
  }

  /** Unless it {@link #isBusy}, runs this in place of a step, now, and returns true. */
  boolean tryRunHere(Runnable instead) {
    boolean isIdle = requests.compareAndSet(0, 1);
    if (isIdle) {
      answerRequests(instead);
    }
    return isIdle;
  }

  private void answerRequests(Runnable by) {
    int answered = requests.get();
    by.run();
    if (requests.addAndGet(-answered) > 0) {
      submit(1);
    }
  }

  private void submit(int postponedFrom) {
    Task task = null;
    try {
      task = new Task(postponedFrom);
      task.submit();
    } catch (Throwable refused) {
      if (task != null && refused instanceof StackOverflowError) {
        task.resubmission.arrange();
      } else if (postponedFrom == NEVER_IN_PLACE) {
        inDefaultPool(() -> onRefusal(refused));
      } else {
        onRefusal(refused);
      }
    }
  }

  static void inDefaultPool(Runnable task) {
    new CompletableFuture<Void>().defaultExecutor().execute(task);
  }

  /** One step. */
  private final class Task implements Runnable {
    /** If it is run in place, it waits for the thread's running tasks when there are this many. */
    private final int postponedFrom;

    /** After a stack overflow it may have been submitted twice. */
    private final AtomicBoolean begun = new AtomicBoolean();

    /** Made ahead of time, since it is needed when the stack is full. */
    private final Resubmission resubmission = new Resubmission(this);

    /** The thread that is handing it over. Only that thread relies on what it reads here. */
    private @Nullable Thread submitter;

    Task(int postponedFrom) {
      this.postponedFrom = postponedFrom;
    }

    void submit() {
      submitter = Thread.currentThread();
      try {
        executor.execute(this);
      } finally {
        submitter = null;
      }
    }

    @Override
    @SuppressWarnings("ReferenceEquality") // the very thread
    public void run() {
      if (submitter != Thread.currentThread()) {
        runOnce();
      } else if (postponedFrom == NEVER_IN_PLACE) {
        inDefaultPool(this::runOnce);
      } else {
        runInPlace();
      }
    }

    private void runInPlace() {
      hasRunInPlace = true;
      Cleanup later =
          new Cleanup() {
            @Override
            protected void run() {
              runInPlace();
            }
          };
      if (!Suspension.postponeWhileWaking(later)
          && !Trampoline.postpone(this::runOnce, postponedFrom)) {
        Headroom.checkForCallback();
        Trampoline.run(this::runOnce);
      }
    }

    private void runOnce() {
      if (begun.compareAndSet(false, true)) {
        answerRequests(StepScheduler.this::takeStep);
      }
    }
  }

  /** Submits a task once more, from a stack that has room. */
  private final class Resubmission extends Cleanup implements Runnable {
    private final Task task;

    Resubmission(Task task) {
      this.task = task;
    }

    /** It uses no pool, which an overflow in the pool's own code could leave broken. */
    void arrange() {
      try {
        new Thread(this, "opaline-wake-up").start();
      } catch (StackOverflowError e) {
        Transaction.acquire().afterEnd(this); // of the thread's next attempt
      }
    }

    @Override
    public void run() {
      try {
        task.submit();
      } catch (Throwable refused) {
        if (task.begun.compareAndSet(false, true)) {
          onRefusal(refused);
        }
      }
    }
  }
}
