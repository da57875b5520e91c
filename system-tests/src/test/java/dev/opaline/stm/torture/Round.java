package dev.opaline.stm.torture;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Block;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.sync.TLatch;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;
import java.util.stream.Stream;

/**
 * Runs jobs side by side under a watchdog. Their threads interrupt each other at random, and now
 * and then sleep in a blocking call until a partner comes.
 */
final class Round {
  private static final int CALLS_BETWEEN_HAND_OFFS = 200;

  private final Crew crew;
  private final Watchdog watchdog;
  private final List<Thread> running = new CopyOnWriteArrayList<>();

  Round(Crew crew, Duration patience) {
    this.crew = crew;
    watchdog = new Watchdog(patience);
  }

  /** Calls each of an even number of jobs so many times, on a thread of its own. */
  void run(List<Consumer<SplittableRandom>> jobs, int calls, SplittableRandom random) {
    List<TQueue<Integer>> pairs =
        Stream.generate(() -> new TQueue<Integer>(1)).limit(jobs.size() / 2).toList();
    TLatch ready = new TLatch(jobs.size());
    AtomicInteger unfinished = new AtomicInteger(jobs.size());
    CompletableFuture<Void> outcome = new CompletableFuture<>();
    ExecutorService executor = crew.open();
    for (int i = 0; i < jobs.size(); i++) {
      int number = i;
      SplittableRandom own = random.split();
      executor.execute(
          () -> {
            try {
              running.add(Thread.currentThread());
              ready.countDown();
              despiteInterrupts(ready::await);
              for (int call = 0; call < calls; call++) {
                if (own.nextInt(30) == 0) {
                  running.get(own.nextInt(jobs.size())).interrupt();
                }
                jobs.get(number).accept(own);
                if (call % CALLS_BETWEEN_HAND_OFFS == 0) {
                  handOff(pairs.get(number / 2), number % 2 == 0, call);
                }
                watchdog.noteStep();
              }
              if (unfinished.decrementAndGet() == 0) {
                outcome.complete(null);
              }
            } catch (RuntimeException | Error e) {
              outcome.completeExceptionally(e);
            }
          });
    }
    try {
      watchdog.await(outcome, running);
    } finally {
      executor.shutdown();
    }
    despiteInterrupts(() -> assertThat(executor.awaitTermination(1, TimeUnit.MINUTES)).isTrue());
  }

  private static void handOff(BlockingQueue<Integer> pair, boolean gives, int item) {
    if (gives) {
      despiteInterrupts(() -> pair.put(item));
    } else {
      despiteInterrupts(() -> assertThat(pair.take()).isEqualTo(item));
    }
  }

  private static void despiteInterrupts(Block<InterruptedException> call) {
    while (true) {
      try {
        call.execute();
        return;
      } catch (InterruptedException e) {
        // The call had no effect, and the flag is clear for the next one.
      }
    }
  }
}
