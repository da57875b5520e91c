package dev.opaline.stm.io.store;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * Sees to it that a checkpoint follows each commit soon, and before the JVM exits. Recovery puts
 * the journal's version of a file back, so only an empty journal leaves a user free to edit it.
 *
 * <p>It has a daemon thread while a checkpoint is due, and a shutdown hook that hurries that
 * thread.
 */
final class Checkpointer {
  /** A disk that hangs must not keep the JVM from exiting. */
  private static final Duration MOST_WAIT_AT_EXIT = Duration.ofSeconds(10);

  private final String name;
  private final Duration delay;
  private final Runnable checkpoint;
  private final Thread hook;

  // All are written under this object's monitor.
  private volatile boolean due;
  private volatile boolean exiting;
  private boolean closed;
  private boolean working;
  private @Nullable Thread worker;

  /** The checkpoint must not throw. */
  Checkpointer(String name, Duration delay, Runnable checkpoint) {
    this.name = name;
    this.delay = delay;
    this.checkpoint = checkpoint;
    hook = newThread(this::finishAtExit, "exit");
    try {
      Runtime.getRuntime().addShutdownHook(hook);
    } catch (IllegalStateException shuttingDown) {
      exiting = true;
    }
  }

  /** It takes nothing over from the thread that happens to commit first. */
  private Thread newThread(Runnable task, String role) {
    Thread thread = new Thread(null, task, "opaline-" + role + " " + name, 0, false);
    thread.setDaemon(true);
    thread.setContextClassLoader(null);
    return thread;
  }

  /** Called after a commit. Returns false if the caller has to make the checkpoint itself. */
  boolean schedule() {
    // While one is due it has not begun, so it covers the caller's commit.
    return (due && !exiting) || makeDue();
  }

  private synchronized boolean makeDue() {
    if (exiting || closed) {
      return false;
    }
    if (!working) {
      try {
        Thread thread = newThread(this::work, "checkpoint");
        thread.start();
        worker = thread;
        working = true;
      } catch (OutOfMemoryError noThreadToBeHad) {
        return false;
      }
    }
    due = true;
    return true;
  }

  private void work() {
    while (awaitNext()) {
      checkpoint.run();
    }
  }

  /** Returns false, at once, if no checkpoint is due. */
  private synchronized boolean awaitNext() {
    long start = System.nanoTime();
    long left = delay.toNanos();
    while (due && !exiting && !closed && left > 0) {
      try {
        NANOSECONDS.timedWait(this, left);
      } catch (InterruptedException e) {
        break; // nobody outside has a say in this thread's end; the checkpoint just comes early
      }
      left = delay.toNanos() - (System.nanoTime() - start);
    }
    working = due && !closed;
    due = false;
    return working;
  }

  private void finishAtExit() {
    Thread last;
    synchronized (this) {
      exiting = true;
      notifyAll();
      last = worker;
    }
    try {
      if (last != null) {
        last.join(MOST_WAIT_AT_EXIT.toMillis());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Returns once the hook is removed and the thread has ended. */
  void close() {
    Thread last;
    synchronized (this) {
      closed = true;
      notifyAll();
      last = worker;
    }
    try {
      Runtime.getRuntime().removeShutdownHook(hook);
    } catch (IllegalStateException shuttingDown) {
      // The hook finds nothing to do.
    }
    if (last != null && !last.equals(Thread.currentThread())) {
      joinUninterruptibly(last);
    }
  }

  private static void joinUninterruptibly(Thread thread) {
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
