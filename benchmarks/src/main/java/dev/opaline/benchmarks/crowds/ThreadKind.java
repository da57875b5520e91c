package dev.opaline.benchmarks.crowds;

import java.util.concurrent.Executor;
import java.util.concurrent.Executors;

/** The threads that a crowd is made of. */
enum ThreadKind {
  PLATFORM,
  VIRTUAL;

  boolean isAvailable() {
    return this == PLATFORM || Runtime.version().feature() >= 21;
  }

  /** Work that may wait. */
  interface Job {
    void run() throws InterruptedException;
  }

  /** Runs the job on a new thread. If it fails, so does the JVM. */
  @SuppressWarnings("SystemExitOutsideMain") // or the measurement would hang
  void start(Job job) {
    Runnable task =
        () -> {
          try {
            job.run();
          } catch (InterruptedException | RuntimeException | Error e) {
            System.getLogger("crowds").log(System.Logger.Level.ERROR, "A thread failed", e);
            System.exit(1);
          }
        };
    if (this == VIRTUAL) {
      Virtual.THREADS.execute(task);
    } else {
      Thread thread = new Thread(null, task, "crowd", 256 * 1024);
      thread.setDaemon(true);
      thread.start();
    }
  }

  private static final class Virtual {
    static final Executor THREADS = make();

    private static Executor make() {
      try {
        return (Executor) Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      } catch (ReflectiveOperationException e) {
        throw new LinkageError("Virtual threads need Java 21", e);
      }
    }
  }
}
