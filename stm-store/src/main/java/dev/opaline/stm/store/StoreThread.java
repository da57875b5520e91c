package dev.opaline.stm.store;

import dev.opaline.stm.engine.Outlet;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/**
 * An open store's one thread. It makes the checkpoints that are due, and syncs for callers that
 * have no thread to wait with, also in the middle of a checkpoint.
 */
final class StoreThread {
  private static final long LOOK_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
  private volatile @Nullable Thread thread;
  private volatile boolean isStopped;

  /**
   * Starts it.
   *
   * @param chore is run after each {@link #wake}, and now and then
   */
  void start(String name, Runnable chore) {
    Thread made = new Thread(null, () -> work(chore), name, 0, false);
    made.setDaemon(true);
    thread = made;
    made.start();
  }

  private void work(Runnable chore) {
    while (!isStopped) {
      runTasks();
      runReporting(chore);
      if (tasks.isEmpty() && !isStopped) {
        Thread.interrupted(); // or it could not park
        LockSupport.parkNanos(this, LOOK_NANOS);
      }
    }
  }

  void wake() {
    LockSupport.unpark(thread);
  }

  /** After {@link #stop}, the task runs on the calling thread. */
  void execute(Runnable task) {
    tasks.add(task);
    if (isStopped) {
      runTasks();
    } else {
      wake();
    }
  }

  /** Runs those that are there now. */
  void runTasks() {
    for (int left = tasks.size(); left > 0; left--) {
      Runnable task = tasks.poll();
      if (task != null) {
        runReporting(task);
      }
    }
  }

  /** The thread ends when it has finished what it is doing. */
  void stop() {
    isStopped = true;
    wake();
    runTasks();
  }

  private static void runReporting(Runnable task) {
    try {
      task.run();
    } catch (Throwable t) {
      Outlet.report(t);
    }
  }
}
