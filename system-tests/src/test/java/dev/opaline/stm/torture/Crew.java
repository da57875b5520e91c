package dev.opaline.stm.torture;

import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ForkJoinPool;

/** The kinds of thread that a round runs on. All are daemons, so a stall cannot keep the JVM. */
enum Crew {
  PLATFORM,
  VIRTUAL,
  /** A pool with fewer workers than tasks, which stalls unless it is told of those that sleep. */
  FORK_JOIN;

  /** Those that this JDK has. */
  static List<Crew> available() {
    return Arrays.stream(values())
        .filter(crew -> crew != VIRTUAL || Runtime.version().feature() >= 21)
        .toList();
  }

  ExecutorService open() {
    return switch (this) {
      case PLATFORM -> Executors.newCachedThreadPool(Crew::daemon);
      case VIRTUAL -> virtual();
      case FORK_JOIN -> new ForkJoinPool(2);
    };
  }

  private static Thread daemon(Runnable task) {
    Thread thread = new Thread(task);
    thread.setDaemon(true);
    return thread;
  }

  private static ExecutorService virtual() {
    try {
      return (ExecutorService)
          Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("Virtual threads need JDK 21", e);
    }
  }
}
