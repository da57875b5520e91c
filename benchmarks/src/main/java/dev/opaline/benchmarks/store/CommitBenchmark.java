package dev.opaline.benchmarks.store;

import dev.opaline.benchmarks.harness.Scratch;
import dev.opaline.benchmarks.report.Contender;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Synced commits on one hot number. The writers share each batch, and take from it as they can. */
@OperationsPerInvocation(CommitBenchmark.BATCH)
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method
public class CommitBenchmark {
  static final int BATCH = 2_048;

  /** At some thousand commits a second, the compiler needs this many to finish. */
  private static final int WARM_BATCHES = 32;

  @Param public Contender contender = Contender.OPALINE;

  @Param("1")
  public int writers;

  private final ExecutorService pool = Executors.newCachedThreadPool();
  private Path folder;
  private Sequence sequence;
  private long commits;

  @Setup
  public void open() throws Exception {
    folder = Scratch.create();
    sequence = Sequence.open(contender, folder);
    for (int i = 0; i < WARM_BATCHES; i++) { // on few threads, so that the compiler gets its time
      runBatch(Math.min(writers, i < WARM_BATCHES / 4 ? 1 : 4));
    }
  }

  @Benchmark
  public void commit() {
    runBatch(writers);
  }

  private void runBatch(int threads) {
    AtomicInteger left = new AtomicInteger(BATCH);
    Runnable share =
        () -> {
          while (left.getAndDecrement() > 0) {
            sequence.next();
          }
        };
    Stream.generate(() -> CompletableFuture.runAsync(share, pool))
        .limit(threads)
        .toList()
        .forEach(CompletableFuture::join);
    commits += BATCH;
  }

  @TearDown
  public void check() throws Exception {
    pool.shutdown();
    sequence.close();
    try (Sequence again = Sequence.open(contender, folder)) {
      if (again.next() != commits + 1) {
        throw new IllegalStateException("A commit is missing after a restart");
      }
    }
    Scratch.delete(folder);
  }
}
