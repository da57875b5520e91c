package dev.opaline.benchmarks.service;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.Delta;
import dev.opaline.stm.collections.Feed;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.Update;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Flow;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OperationsPerInvocation;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.BenchmarkParams;

/**
 * Writes to a map that has one subscriber on a thread of its own, or has had one, or none. Each
 * batch is shared among the writers, and lasts until the subscriber has had all of it.
 */
@OperationsPerInvocation(FeedBenchmark.BATCH)
@State(Scope.Benchmark)
public class FeedBenchmark {
  static final int BATCH = 1 << 18;
  private static final int KEYS = 16_384;

  /** The key that counts the batches. */
  private static final int MARK = -1;

  @Param public Contender contender = Contender.OPALINE;

  @Param("1")
  public int writers;

  private final ExecutorService pool = Executors.newCachedThreadPool();
  private final List<Integer> keys = IntStream.range(0, KEYS).boxed().toList();
  private final TMap<Integer, Long> balances = new TMap<>();
  private final ExecutorService executor = Executors.newSingleThreadExecutor();
  private final Total total = new Total();

  /** Keeps the sum of all values. */
  private final class Total implements Flow.Subscriber<Delta> {
    private Flow.@Nullable Subscription subscription;
    private long sum;
    private volatile long marksSeen;

    @Override
    public void onSubscribe(Flow.Subscription given) {
      subscription = given;
      given.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(Delta delta) {
      for (Update<Integer, Long> update : delta.of(balances)) {
        sum += orZero(update.after()) - orZero(update.before());
        if (update.key() == MARK) {
          marksSeen = orZero(update.after());
        }
      }
    }

    @Override
    public void onError(Throwable t) {
      throw new IllegalStateException(t);
    }

    @Override
    public void onComplete() {}
  }

  private static long orZero(@Nullable Long value) {
    return value == null ? 0 : value;
  }

  @Setup
  public void fill(BenchmarkParams params) {
    keys.forEach(key -> balances.put(key, 1_000_000L));
    if (contender == Contender.OPALINE) {
      Feed.of(executor, balances).subscribe(total);
    }
    for (int i = 0; i < 2_000_000; i++) { // on one thread, so that the compiler gets its time
      if (params.getBenchmark().endsWith("Transfer")) {
        transfer();
      } else {
        put();
      }
    }
    if (params.getBenchmark().endsWith("feedGone") && total.subscription != null) {
      total.subscription.cancel();
      total.subscription = null;
    }
  }

  /** Lone calls. */
  @Benchmark
  public void feedPut() {
    runBatch(this::put);
  }

  /** The same, after the subscriber has gone. */
  @Benchmark
  public void feedGone() {
    feedPut();
  }

  /** Blocks that read and write two keys. */
  @Benchmark
  public void feedTransfer() {
    runBatch(this::transfer);
  }

  private void put() {
    var random = ThreadLocalRandom.current();
    balances.put(keys.get(random.nextInt(KEYS)), random.nextLong(1_000_000, 2_000_000));
  }

  private void transfer() {
    var random = ThreadLocalRandom.current();
    Integer from = keys.get(random.nextInt(KEYS));
    Integer to = keys.get(random.nextInt(KEYS));
    atomic(
        () -> {
          balances.put(from, orZero(balances.get(from)) - 1);
          balances.put(to, orZero(balances.get(to)) + 1);
        });
  }

  private void runBatch(Runnable write) {
    Runnable share =
        () -> {
          for (int i = 0, count = BATCH / writers; i < count; i++) {
            write.run();
          }
        };
    Stream.generate(() -> CompletableFuture.runAsync(share, pool))
        .limit(writers)
        .toList()
        .forEach(CompletableFuture::join);
    long mark = orZero(balances.merge(MARK, 1L, Long::sum));
    while (total.subscription != null && total.marksSeen != mark) {
      Thread.onSpinWait();
    }
  }

  @TearDown
  public void check() {
    pool.shutdown();
    long copied = CompletableFuture.supplyAsync(() -> total.sum, executor).join();
    executor.shutdown();
    if (total.subscription != null
        && copied != balances.values().stream().mapToLong(Long::longValue).sum()) {
      throw new IllegalStateException("The subscriber has missed a change");
    }
  }
}
