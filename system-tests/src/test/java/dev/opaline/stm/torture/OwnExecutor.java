package dev.opaline.stm.torture;

import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;

/**
 * An executor whose tasks run on the thread that waits for their outcome.
 *
 * <p>It parks between tasks. Virtual threads that poll and yield instead can starve the one that
 * they wait for: a carrier looks at the shared queue only when its own is empty, and two such
 * threads on each carrier see to it that it never is.
 */
final class OwnExecutor implements Executor {
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
  private final Semaphore due = new Semaphore(0);

  @Override
  public void execute(Runnable task) {
    tasks.add(task);
    due.release();
  }

  /** Leaves the interrupt flag to the tasks. */
  void runUntil(CompletableFuture<?> outcome) {
    var unused = outcome.whenComplete((result, thrown) -> execute(() -> {}));
    while (!outcome.isDone()) {
      due.acquireUninterruptibly();
      tasks.remove().run();
    }
  }
}
