package dev.opaline.stm.histories;

import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.histories.Variables.SHARED;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.engine.Leftovers;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;

/** Workers and two observers on fresh variables, and the checks at their end. */
final class Round {
  final Variables variables = new Variables();
  final Queue<Run> runs = new ConcurrentLinkedQueue<>();
  final Queue<Throwable> faults = new ConcurrentLinkedQueue<>();
  final ElidedLock lock;
  final Executor executor;

  private final AtomicIntegerArray applied = new AtomicIntegerArray(SHARED);
  private final AtomicInteger tasks = new AtomicInteger();

  Round(Executor pool, ElidedLock lock) {
    this.lock = lock;
    executor =
        task -> {
          tasks.incrementAndGet();
          pool.execute(
              () -> {
                try {
                  task.run();
                } finally {
                  tasks.decrementAndGet();
                }
              });
        };
  }

  /** Changes and deciders must come in the serial order of their blocks. */
  void noteApplied(Run run) {
    for (int i = 0; i < SHARED; i++) {
      int version = run.wrote[i] > 0 ? run.wrote[i] : run.read[i];
      if (version >= 0 && applied.getAndAccumulate(i, version, Math::max) > version) {
        faults.add(new AssertionError("A change came out of order: " + run));
      }
    }
  }

  void play(List<Way> ways, ThreadFactory factory, Random random) throws InterruptedException {
    List<Observer> observers =
        List.of(
            new Observer(random.nextInt(Variables.COUNT)),
            new Observer(random.nextInt(SHARED), random.nextInt(Variables.COUNT), 0));
    observers.forEach(Observer::start);
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < Variables.WORKERS; i++) {
      Thread thread = factory.newThread(new Worker(this, i, ways, random.nextLong()));
      thread.setUncaughtExceptionHandler((failed, cause) -> faults.add(cause));
      threads.add(thread);
    }
    Random interrupts = random.nextBoolean() ? new Random(random.nextLong()) : null;
    threads.forEach(Thread::start);
    for (Thread thread : threads) {
      while (interrupts != null && thread.isAlive()) {
        threads.get(interrupts.nextInt(threads.size())).interrupt();
        thread.join(1);
      }
      thread.join();
    }
    untilTrue(() -> tasks.get() == 0);
    if (!faults.isEmpty()) {
      throw new AssertionError(faults.peek());
    }
    observers.forEach(Observer::checkAndStop);
    readAllAtTheEnd();
    untilTrue(() -> tasks.get() == 0);
    assertThat(lock.isLocked()).isFalse();
    Leftovers.assertNone(variables.objects());
    Precedence.requireNoCycle(new ArrayList<>(runs));
  }

  /** So that the last write of each variable has a reader too. */
  private void readAllAtTheEnd() {
    Call last = new Call(this, "last");
    var attempt =
        tryAtomic(
            () ->
                last.attempt(
                    run ->
                        IntStream.range(0, Variables.COUNT).forEach(i -> variables.read(run, i))));
    assertThat(attempt.committed()).isTrue();
    last.noteCommitted();
  }

  private final class Observer implements Flow.Subscriber<List<Integer>> {
    private final int[] watched;
    private volatile Flow.Subscription subscription;
    private volatile List<Integer> latest;

    Observer(int... watched) {
      this.watched = watched;
    }

    private List<Integer> query(Run run) {
      List<Integer> versions = new ArrayList<>();
      IntStream.of(watched).forEach(i -> versions.add(variables.read(run, i)));
      return versions;
    }

    void start() {
      Call call = new Call(Round.this, "observer");
      observe(
              executor,
              () -> {
                Run run = call.attempt(this::query);
                return IntStream.of(watched).mapToObj(i -> run.read[i]).toList();
              })
          .subscribe(this);
    }

    void checkAndStop() {
      assertThat(latest).as("an observer's last result").isEqualTo(query(new Run("end", 0)));
      subscription.cancel();
    }

    @Override
    public void onSubscribe(Flow.Subscription given) {
      subscription = given;
      given.request(1);
    }

    @Override
    public void onNext(List<Integer> next) {
      if (next.equals(latest)) {
        faults.add(new AssertionError("An observer got the same result twice"));
      }
      latest = next;
      executor.execute(() -> subscription.request(1));
    }

    @Override
    public void onError(Throwable failure) {
      faults.add(failure);
    }

    @Override
    public void onComplete() {}
  }
}
