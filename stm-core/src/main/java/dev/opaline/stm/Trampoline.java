package dev.opaline.stm;

import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Keeps a thread's stack flat when background calls wake one another, and their executor runs its
 * tasks in place. Such a task waits here until the one that woke it has ended.
 */
final class Trampoline {
  private static final ThreadLocal<@Nullable Trampoline> CURRENT = new ThreadLocal<>();

  private @Nullable Queue<Runnable> waiting;

  /** How many tasks are on the stack. */
  private int depth;

  private Trampoline() {}

  /** Runs the task now, and then all that have been {@linkplain #postpone postponed}. */
  static void run(Runnable task) {
    Trampoline outer = CURRENT.get();
    Trampoline own = outer != null ? outer : new Trampoline();
    CURRENT.set(own);
    own.depth++;
    try {
      task.run();
      if (outer == null) {
        own.drain();
      }
    } finally {
      own.depth--;
      CURRENT.set(outer);
    }
  }

  /** Has the task follow the running ones, if the thread is in at least so many; else false. */
  static boolean postpone(Runnable task, int leastDepth) {
    Trampoline own = CURRENT.get();
    if (own == null || own.depth < leastDepth) {
      return false;
    }
    own.waiting = own.waiting == null ? new ArrayDeque<>() : own.waiting;
    return own.waiting.add(task);
  }

  /** Comes before the thread waits, perhaps for a task that only it can run. */
  static void catchUp() {
    Trampoline own = CURRENT.get();
    if (own != null) {
      own.drain();
    }
  }

  private void drain() {
    for (Runnable task; waiting != null && (task = waiting.poll()) != null; ) {
      task.run();
    }
  }
}
