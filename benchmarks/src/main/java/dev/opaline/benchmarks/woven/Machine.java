package dev.opaline.benchmarks.woven;

import dev.opaline.stm.Stm;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;

/** What a program runs on: some threads, and transactions or else none. */
public final class Machine implements AutoCloseable {
  private final int threads;
  private final boolean transactional;
  private final ExecutorService pool;

  Machine(int threads, boolean transactional) {
    this.threads = threads;
    this.transactional = transactional;
    pool = Executors.newFixedThreadPool(threads);
  }

  public void atomic(Runnable block) {
    if (transactional) {
      Stm.atomic(block);
    } else {
      block.run();
    }
  }

  /** One thread's part of a loop. */
  public interface Share {
    void run(int from, int to);
  }

  /** Splits the numbers below {@code count} evenly, and waits for all threads. */
  public void inParallel(int count, Share share) {
    IntStream.range(0, threads)
        .mapToObj(
            i ->
                CompletableFuture.runAsync(
                    () -> share.run(count * i / threads, count * (i + 1) / threads), pool))
        .toList()
        .forEach(CompletableFuture::join);
  }

  @Override
  public void close() {
    pool.shutdown();
  }
}
