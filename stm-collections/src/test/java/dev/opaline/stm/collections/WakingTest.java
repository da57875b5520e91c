package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.Interference;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TInt;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.sync.Channel;
import dev.opaline.stm.sync.TSemaphore;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** One item runs few of the blocks that wait for it, and none is left lying while they sleep. */
class WakingTest {
  private static final int CROWD = 100;

  private final AtomicInteger runs = new AtomicInteger();
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
  private final Executor executor = tasks::add;
  private final TQueue<Integer> queue = new TQueue<>();

  private record Source(Runnable give, Block<InterruptedException> take) {}

  enum Kind {
    QUEUE,
    DEQUE,
    PRIORITY_QUEUE,
    ROOM,
    SEMAPHORE,
    CHANNEL,
    OR_ELSE,
    POLL_AND_RETRY;

    Source make() {
      TDeque<Integer> deque = new TDeque<>();
      TQueue<Integer> plain = new TQueue<>();
      TQueue<Integer> full = new TQueue<>(1);
      full.add(0);
      TPriorityQueue<Integer> ranked = new TPriorityQueue<>();
      TSemaphore semaphore = new TSemaphore(0);
      Channel<String> channel = Channel.moving();
      return switch (this) {
        case QUEUE -> new Source(() -> plain.add(1), plain::take);
        case DEQUE -> new Source(() -> deque.addFirst(1), deque::takeLast);
        case PRIORITY_QUEUE -> new Source(() -> ranked.add(1), ranked::take);
        case ROOM -> new Source(full::remove, () -> full.put(1));
        case SEMAPHORE -> new Source(() -> semaphore.release(2), () -> semaphore.acquire(2));
        case CHANNEL -> new Source(() -> channel.send("m"), channel::receive);
        case OR_ELSE ->
            new Source(() -> plain.add(1), () -> orElse(() -> deque.take(), () -> plain.take()));
        case POLL_AND_RETRY -> new Source(() -> plain.add(1), () -> await(plain.poll() != null));
      };
    }
  }

  private void runTasks() {
    for (Runnable task = tasks.poll(); task != null; task = tasks.poll()) {
      task.run();
    }
  }

  private Block<InterruptedException> counted(Block<InterruptedException> take) {
    return () -> {
      runs.incrementAndGet();
      take.execute();
    };
  }

  @ParameterizedTest
  @EnumSource
  void oneItemRunsOneThreadAndTheLongestWaitingFirst(Kind kind) {
    Source source = kind.make();
    var takers =
        Stream.generate(() -> spawn(() -> atomic(counted(source.take))).parked())
            .limit(CROWD)
            .toList();
    runs.set(0);
    for (Task<Void> taker : takers) {
      source.give.run();
      taker.join();
    }
    assertThat(runs).hasValue(CROWD);
  }

  @ParameterizedTest
  @EnumSource
  void oneItemRunsOneAsynchronousBlock(Kind kind) {
    Source source = kind.make();
    var takers =
        Stream.generate(() -> atomicAsync(executor, counted(source.take)))
            .limit(10 * CROWD)
            .toList();
    runTasks();
    runs.set(0);
    for (var taker : takers) {
      source.give.run();
      runTasks();
      assertThat(taker).isCompleted();
    }
    assertThat(runs.get()).isBetween(10 * CROWD, 11 * CROWD); // a stall of this thread wakes more
  }

  @Test
  void aCommitWakesAsManyAsItHasItemsFor() {
    var unused =
        Stream.generate(() -> atomicAsync(executor, () -> queue.take())).limit(CROWD).toList();
    runTasks();
    queue.addAll(List.of(1, 2, 3));
    assertThat(tasks).hasSizeBetween(3, 9);
    runTasks();
    queue.addAll(IntStream.range(0, 20).boxed().toList()); // it has to grow
    assertThat(tasks).hasSizeBetween(20, 60);
    runTasks();
    queue.add(1);
    assertThat(tasks).hasSizeBetween(1, 3);
  }

  /** The first taker is given the item, and then does this instead of taking it. */
  private void passesOn(Block<Exception> instead, Runnable end) {
    AtomicBoolean woken = new AtomicBoolean();
    var first =
        spawn(
                () ->
                    atomic(
                        () -> {
                          if (woken.get()) {
                            instead.execute();
                          } else {
                            queue.take();
                          }
                        }))
            .parked();
    var second = spawn(queue::take).parked();
    woken.set(true);
    queue.add(7);
    assertThat(second.join()).isEqualTo(7);
    end.run();
    untilTrue(first.future()::isDone);
  }

  @Test
  void aTakerThatDoesNotTakePassesTheItemOn() {
    passesOn(() -> {}, () -> {});
    passesOn(
        () -> {
          queue.take();
          throw new IllegalStateException();
        },
        () -> {});
  }

  @Test
  void soDoesOneThatWaitsForAnythingElse() {
    TBoolean flag = new TBoolean();
    passesOn(() -> await(flag.get()), () -> flag.set(true));
    passesOn(() -> outside(() -> atomic(() -> await(!flag.get()))), () -> flag.set(false));
    passesOn(flag::get, Access.take(flag)::release);
    CountDownLatch hook = new CountDownLatch(1);
    passesOn(() -> afterCommit(() -> pass(hook)), hook::countDown);
    CountDownLatch change = new CountDownLatch(1);
    passesOn(() -> defer(() -> pass(change)), change::countDown);
    CountDownLatch io = new CountDownLatch(1);
    passesOn(() -> irrevocable(() -> pass(io)), io::countDown);
  }

  @Test
  void soDoesOneThatIsCancelledAfterItWasWoken() {
    var first = atomicAsync(executor, () -> queue.take());
    var second = atomicAsync(executor, () -> queue.take());
    runTasks();
    queue.add(7);
    first.cancel(false);
    runTasks();
    assertThat(second).isCompletedWithValue(7);
  }

  @Test
  void anAsynchronousTakerThatMustParkWakesTheNextFirst() {
    TBoolean held = new TBoolean();
    AtomicBoolean woken = new AtomicBoolean();
    Pause pause = new Pause();
    pause.start(
        () ->
            Interference.capturing(
                () -> {
                  held.set(true);
                  pause.here();
                }));
    var first =
        atomicAsync(
            executor,
            () -> {
              if (woken.get()) {
                held.set(false);
              } else {
                queue.take();
              }
            });
    var second = atomicAsync(executor, () -> queue.take());
    runTasks();
    woken.set(true);
    queue.add(7);
    var worker = spawn(tasks.remove()::run).parked();
    runTasks();
    assertThat(second).isCompletedWithValue(7);
    pause.finish();
    worker.join();
    assertThat(first).isCompleted();
  }

  @Test
  void aTakerThatWaitsForItsExecutorHoldsNobodyElseBack() {
    var stuck = atomicAsync(executor, () -> queue.take());
    runTasks();
    var thread = spawn(queue::take).parked();
    queue.add(1);
    assertThat(thread.join()).isOne();
    var direct = atomicAsync(Runnable::run, () -> queue.take());
    queue.add(2);
    assertThat(direct).isCompletedWithValue(2);
    assertThat(stuck.cancel(false)).isTrue();
  }

  @Test
  void aWakeUpThatItsExecutorDropsIsMadeUpFor() {
    var dropped = atomicAsync(executor, () -> queue.take());
    var next = atomicAsync(executor, () -> queue.take());
    runTasks();
    queue.add(7);
    tasks.remove();
    untilTrue(() -> !tasks.isEmpty());
    runTasks();
    assertThat(next).isCompletedWithValue(7);
    assertThat(dropped.cancel(false)).isTrue();
  }

  @Test
  void takersBehindASlowChangeOnTheQueueDoNotWakeTheRest() {
    CountDownLatch applying = new CountDownLatch(1);
    CountDownLatch applied = new CountDownLatch(1);
    Block<InterruptedException> take =
        counted(
            () -> {
              queue.take();
              defer(
                  () -> {
                    applying.countDown();
                    pass(applied);
                  });
            });
    var unused = Stream.generate(() -> atomicAsync(executor, take)).limit(CROWD).toList();
    runTasks();
    runs.set(0);
    queue.addAll(List.of(1, 2));
    var worker = spawn(tasks.remove()::run);
    pass(applying);
    runTasks();
    applied.countDown();
    worker.join();
    runTasks();
    assertThat(queue).isEmpty();
    assertThat(runs.get()).isBetween(3, 9);
  }

  @Test
  void whatElseABlockHasReadOfTheQueueWakesItAsUsual() {
    TSemaphore semaphore = new TSemaphore(0);
    var either =
        atomicAsync(
            executor,
            () ->
                orElse(() -> semaphore.acquire(5), () -> await(semaphore.availablePermits() == 2)));
    var pair = atomicAsync(executor, () -> queue.take() + queue.take());
    runTasks();
    semaphore.release(2);
    queue.add(1);
    runTasks(); // would never end if the second take stood in line for an item that is there
    queue.add(2);
    runTasks();
    assertThat(either).isCompleted();
    assertThat(pair).isCompletedWithValue(3);
  }

  @Test
  void aLargeRequestHoldsNoSmallOneBack() {
    TSemaphore semaphore = new TSemaphore(-1);
    var none = spawn(() -> semaphore.acquire(0)).parked();
    var large = spawn(() -> semaphore.acquire(3)).parked();
    var small = spawn(() -> semaphore.acquire(1)).parked();
    semaphore.release(1);
    none.join();
    semaphore.release(1);
    small.join();
    semaphore.release(3);
    large.join();
  }

  @Test
  void allTakersLearnThatTheQueueHasAnOwner() {
    var takers = Stream.generate(() -> spawn(queue::take).parked()).limit(3).toList();
    Access.own(queue);
    takers.forEach(taker -> assertThatThrownBy(taker::join).hasMessageContaining("owns it"));
  }

  /** Each item must reach a taker that waits for good, past others that give up all the time. */
  @ParameterizedTest
  @EnumSource
  void timeoutsAndInterruptsLoseNoItem(Kind kind) {
    Source source = kind.make();
    TInt taken = new TInt();
    Transactor hasty = Transactor.named("hasty").withTimeout(Duration.ofNanos(100_000));
    AtomicReference<Thread> victim = new AtomicReference<>();
    AtomicBoolean running = new AtomicBoolean(true);
    Runnable giveUp =
        () -> {
          victim.set(Thread.currentThread());
          try {
            hasty.atomic(
                () -> {
                  source.take.execute();
                  throw new InterruptedException();
                });
          } catch (InterruptedException | StmException expected) {
            Thread.interrupted();
          }
        };
    var others =
        Stream.generate(
                () ->
                    spawn(
                        () -> {
                          while (running.get()) {
                            giveUp.run();
                          }
                        }))
            .limit(3)
            .toList();
    try {
      for (int i = 1; i <= 300; i++) {
        var patient =
            spawn(
                    () ->
                        atomic(
                            () -> {
                              source.take.execute();
                              taken.add(1);
                            }))
                .parked();
        source.give.run();
        Optional.ofNullable(victim.get()).ifPresent(Thread::interrupt);
        patient.join();
      }
    } finally {
      running.set(false);
    }
    others.forEach(Task::join);
    assertThat(taken.get()).isEqualTo(300);
  }
}
