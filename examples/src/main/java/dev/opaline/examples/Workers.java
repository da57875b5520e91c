package dev.opaline.examples;

import java.util.List;
import java.util.concurrent.CompletionService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorCompletionService;

/** Runs tasks side by side, and loses no failure. */
public final class Workers {
  private Workers() {}

  /** A thread's work. It should end soon after an interrupt. */
  @FunctionalInterface
  public interface Task {
    void run() throws InterruptedException;
  }

  /**
   * Runs each task on a daemon thread of its own, and waits for all. The first failure, or an
   * interrupt of the caller, interrupts the tasks and is thrown at once.
   */
  public static void runAll(List<Task> tasks) throws InterruptedException {
    CompletionService<Task> ended = new ExecutorCompletionService<>(Workers::startDaemon);
    var futures = tasks.stream().map(task -> ended.submit(() -> finish(task))).toList();
    try {
      for (int i = 0; i < futures.size(); i++) {
        ended.take().get();
      }
    } catch (ExecutionException e) {
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof RuntimeException failure
          ? failure
          : new IllegalStateException(e);
    } finally {
      futures.forEach(future -> future.cancel(true));
    }
  }

  private static Task finish(Task task) throws InterruptedException {
    task.run();
    return task;
  }

  private static void startDaemon(Runnable work) {
    Thread thread = new Thread(work);
    thread.setDaemon(true);
    thread.start();
  }
}
