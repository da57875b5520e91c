package dev.opaline.benchmarks.coordination;

import dev.opaline.stm.sync.Tasks;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.function.IntFunction;
import java.util.function.Supplier;

/** Two threads that run a program's jobs: as {@code locking} tasks, or as plain Java. */
final class Crew implements AutoCloseable {
  final boolean transactional;
  private final ExecutorService pool = Executors.newFixedThreadPool(2);

  Crew(boolean transactional) {
    this.transactional = transactional;
  }

  /** Runs the jobs with these numbers, and returns their results in order. */
  <R> List<R> run(int count, IntFunction<R> job) {
    List<Supplier<R>> started = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      int number = i;
      started.add(
          transactional
              ? Tasks.spawn(pool, () -> job.apply(number))::join
              : CompletableFuture.supplyAsync(() -> job.apply(number), pool)::join);
    }
    // The last first, so that this thread sleeps about once.
    Collections.reverse(started);
    List<R> results = new ArrayList<>(started.stream().map(Supplier::get).toList());
    Collections.reverse(results);
    return results;
  }

  @Override
  public void close() {
    pool.shutdown();
  }
}
