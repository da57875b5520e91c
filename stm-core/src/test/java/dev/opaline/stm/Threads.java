package dev.opaline.stm;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.ref.Reference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.IntConsumer;

/** Forces interleavings. Every wait here fails the test after a minute. */
public final class Threads {
  private static final long PATIENCE_SECONDS = 60;

  private Threads() {}

  /** A block that is running on a thread of its own. */
  public record Task<R>(Thread thread, FutureTask<R> future) {
    /** Returns the result, or throws what the block threw. */
    public R join() {
      try {
        return future.get(PATIENCE_SECONDS, TimeUnit.SECONDS);
      } catch (ExecutionException e) {
        throw Failures.rethrow(e.getCause());
      } catch (InterruptedException | TimeoutException e) {
        throw new AssertionError("The task is at " + Arrays.toString(thread.getStackTrace()), e);
      }
    }

    /** Returns once the thread is parked for something: a brief back-off has no blocker. */
    public Task<R> parked() {
      untilTrue(() -> future.isDone() || isParked(thread));
      assertThat(future).as("a task that should be waiting").isNotDone();
      return this;
    }
  }

  public static boolean isParked(Thread thread) {
    Thread.State state = thread.getState();
    return (state == Thread.State.WAITING || state == Thread.State.TIMED_WAITING)
        && LockSupport.getBlocker(thread) != null;
  }

  /** Whether it is parked by the library, and not at one of the test's latches. */
  public static boolean waitsInLibrary(Thread thread) {
    Object blocker = LockSupport.getBlocker(thread);
    return blocker != null && blocker.getClass().getName().startsWith("dev.opaline.");
  }

  public static <R> Task<R> spawn(Computation<R, ?> block) {
    FutureTask<R> future = new FutureTask<>(block::compute);
    Thread thread = new Thread(future);
    thread.setDaemon(true);
    thread.start();
    return new Task<>(thread, future);
  }

  public static Task<Void> spawn(Block<?> block) {
    return spawn(
        () -> {
          block.execute();
          return null;
        });
  }

  /** Runs the block to its end on another thread, and so outside the caller's transaction. */
  public static void elsewhere(Block<?> block) {
    spawn(block).join();
  }

  public static <R> R elsewhere(Computation<R, ?> block) {
    return spawn(block).join();
  }

  /** Runs {@code body} on that many threads at once, passing each its number. */
  public static void inParallel(int threads, IntConsumer body) {
    CountDownLatch ready = new CountDownLatch(threads);
    List<Task<Void>> tasks = new ArrayList<>();
    for (int i = 0; i < threads; i++) {
      int number = i;
      tasks.add(
          spawn(
              () -> {
                ready.countDown();
                pass(ready);
                body.accept(number);
              }));
    }
    tasks.forEach(Task::join);
  }

  /** Runs {@code body} while that many threads repeat {@code noise}. */
  public static void whileRepeating(int threads, Runnable noise, Runnable body) {
    AtomicBoolean stop = new AtomicBoolean();
    CountDownLatch running = new CountDownLatch(threads);
    IntConsumer repeat =
        thread -> {
          running.countDown();
          while (!stop.get()) {
            noise.run();
          }
        };
    Task<Void> others = spawn(() -> inParallel(threads, repeat));
    try {
      pass(running);
      body.run();
    } finally {
      stop.set(true);
    }
    others.join();
  }

  public static void pass(CountDownLatch latch) {
    try {
      assertThat(latch.await(PATIENCE_SECONDS, TimeUnit.SECONDS)).as("latch opened").isTrue();
    } catch (InterruptedException e) {
      throw new AssertionError(e);
    }
  }

  public static void untilTrue(BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      assertThat(System.nanoTime() - start).isLessThan(TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS));
      LockSupport.parkNanos(50_000);
    }
  }

  /** Collects garbage until the object is gone. */
  public static void untilCollected(Reference<?> reference) {
    for (int i = 0; i < 20 && !reference.refersTo(null); i++) {
      System.gc();
    }
    assertThat(reference.get()).isNull();
  }

  /** A place where one thread stops until the test lets it go on. */
  public static final class Pause {
    private final CountDownLatch reached = new CountDownLatch(1);
    private final CountDownLatch resumed = new CountDownLatch(1);
    private Task<Void> task;

    /** Starts {@code block} on another thread, and returns once that has called {@link #here}. */
    public void start(Block<?> block) {
      task = spawn(block);
      untilTrue(() -> reached.getCount() == 0 || task.future.isDone());
      task.parked();
    }

    public void here() {
      reached.countDown();
      pass(resumed);
    }

    /** Lets the thread go on, and waits for its end. */
    public void finish() {
      resumed.countDown();
      task.join();
    }
  }
}
