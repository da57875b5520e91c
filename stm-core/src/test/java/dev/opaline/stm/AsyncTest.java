package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class AsyncTest {
  private final Steps executor = new Steps();
  private final TLong items = new TLong();
  private final TLong other = new TLong();

  private long take() {
    await(other.get() + items.get() > 0);
    return items.update(left -> left - 1);
  }

  private CompletableFuture<Long> waiting() {
    CompletableFuture<Long> future = atomicAsync(executor, this::take);
    executor.runAll();
    assertThat(future).isNotDone();
    return future;
  }

  @AfterEach
  void nothingStaysRegistered() {
    assertClean(items, other);
  }

  @Test
  void itWaitsWithoutAThreadAndRunsOnlyOnTheExecutor() {
    CompletableFuture<Long> first = waiting();
    CompletableFuture<Long> second = waiting();
    items.set(1);
    assertThat(items.get()).isOne();

    executor.runAll();
    assertThat(first.isDone()).isNotEqualTo(second.isDone());
    items.set(5);
    executor.runAll();
    assertThat(List.of(first.join(), second.join())).containsExactlyInAnyOrder(0L, 4L);
  }

  @Test
  void aFailureFailsTheFuture() {
    IOException failure = new IOException();
    var thrown =
        atomicAsync(
            Runnable::run,
            () -> {
              items.set(1);
              throw failure;
            });
    var misused = atomicAsync(Runnable::run, () -> await(false));

    assertThatThrownBy(thrown::get).cause().isSameAs(failure);
    assertThatThrownBy(misused::get).hasCauseInstanceOf(IllegalStateException.class);
    assertThat(items.get()).isZero();
  }

  static List<Consumer<CompletableFuture<Long>>> outsiders() {
    return List.of(
        future -> future.cancel(true),
        future -> future.complete(-1L),
        future -> future.completeExceptionally(new IOException()),
        future -> future.obtrudeValue(-1L),
        future -> future.obtrudeException(new IOException()),
        future -> assertThat(future.completeAsync(() -> -1L, Runnable::run)).isSameAs(future),
        future -> awaitTimer(future.orTimeout(0, TimeUnit.SECONDS)),
        future -> awaitTimer(future.completeOnTimeout(-1L, 0, TimeUnit.SECONDS)));
  }

  /** Returns once the JDK's one timer thread has dealt with all that was due. */
  private static void awaitTimer(CompletableFuture<Long> unused) {
    new CompletableFuture<Integer>().completeOnTimeout(0, 1, TimeUnit.MILLISECONDS).join();
  }

  @ParameterizedTest
  @MethodSource("outsiders")
  void anOutsiderThatComesFirstLetsNothingCommit(Consumer<CompletableFuture<Long>> outsider) {
    CompletableFuture<Long> asleep = waiting();
    outsider.accept(asleep);
    untilTrue(asleep::isDone);
    assertClean(items, other);

    List<CompletableFuture<Long>> running = new ArrayList<>();
    running.add(
        atomicAsync(
            executor,
            () -> {
              elsewhere(() -> outsider.accept(running.get(0)));
              untilTrue(running.get(0)::isDone);
              return items.getAndSet(7);
            }));
    executor.runAll();
    assertThat(items.get()).isZero();
  }

  @ParameterizedTest
  @MethodSource("outsiders")
  void anOutsiderThatComesLateHasNoEffect(Consumer<CompletableFuture<Long>> outsider) {
    List<CompletableFuture<Long>> running = new ArrayList<>();
    running.add(
        atomicAsync(
            executor,
            () -> {
              defer(() -> elsewhere(() -> outsider.accept(running.get(0))));
              return items.update(n -> 7);
            }));
    executor.runAll();

    assertThat(running.get(0)).isCompletedWithValue(7L);
    assertThat(items.get()).isEqualTo(7);
  }

  @Test
  void aRefusalFailsTheFutureAndNotTheWriter() {
    CompletableFuture<Long> woken = waiting();
    executor.refuses = true;
    atomic(() -> items.set(1));

    assertThatThrownBy(woken::get).hasCauseInstanceOf(RejectedExecutionException.class);
    assertThat(atomicAsync(executor, this::take)).isCompletedExceptionally();
    assertThat(items.get()).isOne();
  }

  @Test
  void aDirectExecutorRunsItOnlyAfterTheCommitThatWokeIt() {
    CompletableFuture<Long> future = atomicAsync(Runnable::run, this::take);
    locking(
        () -> {
          items.set(3);
          defer(() -> assertThat(future).isNotDone());
        });
    assertThat(future).isCompletedWithValue(2L);
  }

  @Test
  void aDirectExecutorDoesNotFillTheStack() {
    AtomicInteger runs = new AtomicInteger();
    CompletableFuture<Void> future =
        atomicAsync(
            Runnable::run,
            () -> {
              items.get();
              afterRollback(() -> items.add(1));
              await(runs.incrementAndGet() > 50_000);
            });
    assertThat(future).isCompleted();
  }

  @Test
  void insideABlockItStartsAtTheCommit() {
    List<CompletableFuture<Long>> undone = new ArrayList<>();
    CompletableFuture<Long> kept =
        atomic(
            () -> {
              orElse(
                  () -> {
                    undone.add(atomicAsync(Runnable::run, this::take));
                    await(false);
                  },
                  () -> {});
              CompletableFuture<Long> future = atomicAsync(Runnable::run, this::take);
              items.set(2);
              return future;
            });

    assertThat(undone.get(0)).isCancelled();
    assertThat(kept).isCompletedWithValue(1L);
  }

  @Test
  @Tag("optimistic")
  void aTransactorsLimitsApply() {
    var timed =
        Transactor.named("timed")
            .withTimeout(Duration.ofMillis(20))
            .atomicAsync(Runnable::run, this::take);
    var limited =
        Transactor.named("limited")
            .withMaxAttempts(2)
            .atomicAsync(
                Runnable::run,
                () -> {
                  other.set(items.get());
                  elsewhere(() -> items.add(0));
                });

    assertThatThrownBy(timed::get).hasCauseInstanceOf(TransactionTimeoutException.class);
    assertThatThrownBy(limited::get).hasCauseInstanceOf(ConflictException.class);
  }

  @Test
  void noItemIsLostToATimeout() throws InterruptedException {
    ExecutorService pool = Executors.newFixedThreadPool(2);
    AtomicLong taken = new AtomicLong();
    inParallel(
        3,
        thread -> {
          for (int i = 0; i < 3_000; i++) {
            var future = atomicAsync(pool, this::take).orTimeout(i % 100, TimeUnit.MICROSECONDS);
            items.add(i % 2);
            taken.addAndGet(future.handle((left, failure) -> failure == null ? 1 : 0).join());
          }
        });
    pool.shutdown();
    assertThat(pool.awaitTermination(1, TimeUnit.MINUTES)).isTrue();
    assertThat(taken.get()).isPositive().isEqualTo(4_500 - items.get());
  }

  @Test
  void aHundredThousandWaitingBlocksTakeLessThanAKilobyteEach() throws Exception {
    assertThat(Long.parseLong(ChildJvm.run(Crowd.class, "-XX:+UseSerialGC")))
        .isBetween(100L, 1024L);
  }

  /** Each waits for a ref of its own, with a timeout, which costs the most. */
  public static final class Crowd {
    public static void main(String[] args) {
      Transactor timed = Transactor.named("crowd").withTimeout(Duration.ofHours(1));
      List<TBoolean> flags = Stream.generate(TBoolean::new).limit(100_000).toList();
      int threads = Thread.activeCount();
      long before = usedHeap();
      var futures =
          flags.stream()
              .map(flag -> timed.atomicAsync(Runnable::run, () -> await(flag.get())))
              .toList();
      long each = (usedHeap() - before) / flags.size();
      assertThat(Thread.activeCount())
          .as("threads, with the JDK's timer")
          .isLessThanOrEqualTo(threads + 1);
      assertThat(timed.stats().waits()).as("attempts").isEqualTo(flags.size());
      flags.forEach(flag -> flag.set(true));
      assertThat(futures).allMatch(future -> future.isDone() && !future.isCompletedExceptionally());
      System.out.println(each);
    }

    private static long usedHeap() {
      System.gc();
      return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
    }
  }

  @Test
  void aHoldDoesNotUseUpTheWakeUp() {
    CompletableFuture<Long> future = waiting();
    locking(
        () -> {
          Access.take(other).close();
          subtask(() -> items.set(1));
          assertThat(executor.tasks).hasSize(1);
        });
    executor.runAll();
    assertThat(future).isCompletedWithValue(0L);
  }
}
