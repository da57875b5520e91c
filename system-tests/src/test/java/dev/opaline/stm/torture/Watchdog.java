package dev.opaline.stm.torture;

import java.time.Duration;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.LongAdder;

/**
 * Fails when work stands still. It watches from the caller's platform thread and uses no
 * transactional state, so it needs neither a free carrier nor a working engine.
 */
final class Watchdog {
  private final Duration patience;
  private final LongAdder steps = new LongAdder();

  Watchdog(Duration patience) {
    this.patience = patience;
  }

  void noteStep() {
    steps.increment();
  }

  /**
   * Returns when the work is done. The work has a fixed number of steps, so if one thread is stuck,
   * the steps soon cease.
   *
   * @param threads those that do the work; the JVM's own list leaves out virtual ones
   */
  void await(Future<?> work, Collection<Thread> threads) {
    while (true) {
      long before = steps.sum();
      try {
        work.get(patience.toNanos(), TimeUnit.NANOSECONDS);
        return;
      } catch (TimeoutException e) {
        if (steps.sum() == before) {
          throw new AssertionError("Stalled for " + patience + dump(threads), e);
        }
      } catch (ExecutionException e) {
        throw new AssertionError("A thread failed: " + e.getCause(), e.getCause());
      } catch (InterruptedException e) {
        throw new AssertionError(e);
      }
    }
  }

  private static String dump(Collection<Thread> working) {
    Set<Thread> threads = new LinkedHashSet<>(working);
    threads.addAll(Thread.getAllStackTraces().keySet());
    StringBuilder dump = new StringBuilder();
    for (Thread thread : threads) {
      dump.append("\n\n").append(thread).append(' ').append(thread.getState());
      dump.append(thread.isInterrupted() ? ", interrupted" : "");
      for (StackTraceElement frame : thread.getStackTrace()) {
        dump.append("\n\tat ").append(frame);
      }
    }
    return dump.toString();
  }
}
