package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Flow;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class ObserveTest {
  private final Steps executor = new Steps();
  private final TLong x = new TLong();
  private final TLong y = new TLong();
  private final Listener<Long> listener = new Listener<>();

  static class Listener<T> implements Flow.Subscriber<T> {
    final List<T> seen = Collections.synchronizedList(new ArrayList<>());
    volatile Flow.Subscription subscription;
    volatile Throwable failure;

    @Override
    public void onSubscribe(Flow.Subscription given) {
      subscription = given;
    }

    @Override
    public void onNext(T item) {
      assertThat(inTransaction()).isFalse();
      seen.add(item);
    }

    @Override
    public void onError(Throwable t) {
      failure = t;
    }

    @Override
    public void onComplete() {
      failure = new AssertionError("completed");
    }
  }

  private void listen(Executor on, long demand, Computation<Long, ?> query) {
    observe(on, query).subscribe(listener);
    listener.subscription.request(demand);
    executor.runAll();
  }

  @AfterEach
  void nothingStaysRegistered() {
    listener.subscription.cancel();
    assertClean(x, y);
  }

  @Test
  void itGetsTheCurrentResultAndEachDifferentOne() {
    listen(Runnable::run, Long.MAX_VALUE, () -> x.get() > 10 ? y.get() : x.get() / 2);
    LongStream.of(1, 2, 3, 11).forEach(x::set);
    y.set(8);
    assertThat(listener.seen).containsExactly(0L, 1L, 0L, 8L);
  }

  @Test
  void withoutDemandNothingRunsAndOnlyTheLatestIsKept() {
    AtomicInteger runs = new AtomicInteger();
    listen(
        executor,
        1,
        () -> {
          runs.incrementAndGet();
          return x.get();
        });
    for (int i = 1; i <= 100; i++) {
      x.set(i);
      executor.runAll();
    }
    listener.subscription.request(5);
    executor.runAll();

    assertThat(listener.seen).containsExactly(0L, 100L);
    assertThat(runs).hasValue(2);
  }

  @Test
  void aQueryThatRetriesGivesNoResult() {
    listen(
        Runnable::run,
        9,
        () -> {
          await(x.get() % 2 == 1);
          return x.get();
        });
    LongStream.of(2, 3, 4, 3, 5).forEach(x::set);
    assertThat(listener.seen).containsExactly(3L, 5L);
  }

  @Test
  void aQueryThatWritesFails() {
    listen(executor, 1, () -> x.getAndSet(1));
    assertThat(listener.failure).isInstanceOf(IllegalStateException.class);
  }

  @Test
  void aNullResultFails() {
    listen(executor, 2, () -> x.get() == 0 ? Long.valueOf(0) : null);
    x.set(1);
    executor.runAll();
    assertThat(listener.failure).hasMessageContaining("Optional");
  }

  @Test
  void aRefusalFailsTheSubscriberAndNotTheWriter() {
    listen(executor, 2, () -> x.get() + y.get());
    executor.refuses = true;
    x.set(1);
    assertThat(listener.failure).isInstanceOf(RejectedExecutionException.class);
  }

  @Test
  void resultsAreConsistentAndInOrderAndEndWithTheLatest() throws InterruptedException {
    ExecutorService pool = Executors.newFixedThreadPool(2);
    listen(pool, Long.MAX_VALUE, () -> x.get() == y.get() ? x.get() : -1);
    for (int round = 1; round <= 200; round++) {
      inParallel(
          2,
          thread -> {
            for (int i = 0; i < 50; i++) {
              atomic(
                  () -> {
                    x.add(1);
                    y.add(1);
                  });
            }
          });
      long latest = 100L * round;
      untilTrue(() -> listener.seen.contains(latest));
    }
    listener.subscription.cancel();
    pool.shutdown();

    assertThat(pool.awaitTermination(1, TimeUnit.MINUTES)).isTrue();
    assertThat(listener.seen).isSorted().doesNotHaveDuplicates().doesNotContain(-1L);
  }
}
