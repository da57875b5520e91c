package dev.opaline.stm.torture;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.beforeCommit;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Hold;
import dev.opaline.stm.Interference;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.TClock;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TransactionInterruptedException;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicLong;

/** One thread's random calls, in every way of running a block, and their record. */
@SuppressWarnings("ThreadPriorityCheck") // yielding only makes for more interleavings
final class Worker {
  enum Way {
    ATOMIC,
    ESCALATED,
    SNAPSHOT,
    READ_ONLY,
    IRREVOCABLE,
    LOCKING,
    ELIDED,
    UNDER_LOCK,
    TRY,
    TIMED,
    ASYNC,
    OBSERVED,
    HOLD,
    ALONE,
    /** A broken engine: the block runs in no transaction at all. */
    UNPROTECTED
  }

  private static final class Planned extends RuntimeException {
    private static final long serialVersionUID = 1L;

    Planned() {
      super(null, null, false, false);
    }
  }

  private static final AtomicLong TICKS = new AtomicLong();
  private static final Transactor BRIEF =
      Transactor.named("brief").withTimeout(Duration.ofNanos(200_000));

  final List<History.Attempt> record = new ArrayList<>();

  /** How many of its commits have added to the world's counter. */
  long counted;

  private final World world;
  private final TLong aside = new TLong();
  private final SplittableRandom random;
  private final boolean growing;

  // The call that is running.
  private final List<History.Attempt> attempts = new ArrayList<>();
  private Way way;
  private boolean counts;
  private Instant soon;

  Worker(World world, SplittableRandom random, boolean growing) {
    this.world = world;
    this.random = random;
    this.growing = growing;
  }

  void call(Way chosen) {
    way = chosen;
    counts = false;
    soon = Instant.now().plusNanos(random.nextInt(100_000));
    long seed = random.nextLong();
    long start = TICKS.incrementAndGet();
    boolean committed;
    try {
      committed = run(() -> body(new SplittableRandom(seed)));
    } catch (PostCommitException e) {
      assertThat(e).hasCauseInstanceOf(Planned.class);
      committed = true;
    } catch (Planned
        | DeadlockException
        | TransactionTimeoutException
        | TransactionInterruptedException e) {
      committed = false;
    }
    long end = TICKS.incrementAndGet();
    Thread.interrupted();
    for (History.Attempt attempt : attempts) {
      attempt.start = start;
      attempt.end = end;
      attempt.committed = committed && attempt == attempts.get(attempts.size() - 1);
    }
    counted += committed && counts ? 1 : 0;
    record.addAll(attempts);
    attempts.clear();
  }

  private boolean run(Block<RuntimeException> body) {
    switch (way) {
      case ATOMIC -> atomic(body);
      case ESCALATED -> Interference.afterFailures(random.nextBoolean() ? 8 : 14, body);
      case SNAPSHOT -> snapshot(body);
      case READ_ONLY -> readOnly(body);
      case IRREVOCABLE -> irrevocable(body);
      case LOCKING -> locking(body);
      case ELIDED -> world.lock.run(body);
      case UNDER_LOCK -> {
        world.lock.lock();
        try {
          atomic(body);
        } finally {
          world.lock.unlock();
        }
      }
      case TRY -> {
        return tryAtomic(body).committed();
      }
      case TIMED -> BRIEF.atomic(body);
      case ASYNC -> {
        return runAsync(body);
      }
      case OBSERVED -> observeOnce(body);
      case HOLD -> hold();
      case ALONE -> read(begin(), random.nextInt(world.registers.size()));
      case UNPROTECTED -> {
        History.Attempt attempt = begin();
        read(attempt, 0);
        Thread.yield();
        write(attempt, 0);
      }
    }
    return true;
  }

  /** This thread is the executor, while any other may wake the block, and a timer cancels it. */
  private boolean runAsync(Block<RuntimeException> body) {
    OwnExecutor executor = new OwnExecutor();
    CompletableFuture<Void> future =
        atomicAsync(executor, body).orTimeout(random.nextInt(300), TimeUnit.MICROSECONDS);
    executor.runUntil(future);
    Throwable failure = future.handle((result, thrown) -> thrown).join();
    if (failure instanceof TimeoutException) {
      return false;
    }
    return rethrow(failure);
  }

  private static boolean rethrow(Throwable failure) {
    if (failure != null) {
      throw failure instanceof RuntimeException unchecked
          ? unchecked
          : new IllegalStateException(failure);
    }
    return true;
  }

  /** Takes one result, and cancels the wait that follows while others commit. */
  private void observeOnce(Block<RuntimeException> body) {
    OwnExecutor executor = new OwnExecutor();
    CompletableFuture<Throwable> outcome = new CompletableFuture<>();
    CompletableFuture<Flow.Subscription> subscription = new CompletableFuture<>();
    observe(
            executor,
            () -> {
              body.run();
              return true;
            })
        .subscribe(
            new Flow.Subscriber<Boolean>() {
              @Override
              public void onSubscribe(Flow.Subscription given) {
                subscription.complete(given);
                given.request(1);
              }

              @Override
              public void onNext(Boolean item) {
                outcome.complete(null);
              }

              @Override
              public void onError(Throwable failure) {
                outcome.complete(failure);
              }

              @Override
              public void onComplete() {}
            });
    executor.runUntil(outcome);
    subscription.join().cancel();
    rethrow(outcome.join());
  }

  private History.Attempt begin() {
    attempts.add(new History.Attempt(TICKS.incrementAndGet(), way.name()));
    return attempts.get(attempts.size() - 1);
  }

  /** Every attempt of one call makes the same choices. */
  private void body(SplittableRandom choices) {
    History.Attempt attempt = begin();
    boolean writes =
        way != Way.SNAPSHOT
            && way != Way.READ_ONLY
            && way != Way.OBSERVED
            && choices.nextInt(4) > 0;
    int registers =
        way != Way.SNAPSHOT && choices.nextInt(10) == 0 ? world.registers.size() : world.inMemory;
    for (int steps = choices.nextInt(1, 8); steps > 0; steps--) {
      int register = choices.nextInt(registers);
      read(attempt, register);
      if (writes) {
        change(attempt, register, choices);
      }
      if (choices.nextInt(40) == 0) {
        Thread.yield();
      }
    }
    if (writes) {
      world.commits.add(1);
      counts = true;
    }
    switch (choices.nextInt(writes ? 20 : 60)) {
      case 0 -> throw new Planned();
      case 1 ->
          afterCommit(
              () -> {
                throw new Planned();
              });
      case 2 -> await((way != Way.TIMED && way != Way.ASYNC) || attempts.size() > 1);
      case 3 -> beforeCommit(() -> read(attempt, 0));
      case 4 -> outside(() -> aside.add(1));
      case 5 -> {
        if (way != Way.SNAPSHOT) {
          orElse(() -> TClock.system().awaitUntil(soon), () -> {});
        }
      }
      case 6 -> {
        if (way == Way.TIMED || way == Way.ASYNC) {
          TClock.system().awaitUntil(soon);
        }
      }
      default -> {}
    }
  }

  private void change(History.Attempt attempt, int register, SplittableRandom choices) {
    switch (choices.nextInt(24)) {
      case 0 ->
          orElse(
              () -> {
                world.registers.get(register).writer().accept(Long.MIN_VALUE);
                retry();
              },
              () -> {});
      case 1 -> defer(Thread::yield);
      case 2, 3 -> world.churn(choices.nextInt(2_000), growing);
      case 4 -> {
        if (way == Way.LOCKING && register < world.inMemory) {
          subtask(() -> write(attempt, register)); // which shares the fate of its parent's read
        } else if (way == Way.ATOMIC && choices.nextInt(4) == 0) {
          becomeIrrevocable();
        }
      }
      case 5, 6, 7, 8, 9, 10, 11, 12, 13, 14 -> write(attempt, register);
      default -> {}
    }
  }

  /**
   * Several transactions that only the hold makes one. In the middle the register holds a negative
   * number.
   */
  private void hold() {
    int register = random.nextInt(world.inMemory);
    int other = random.nextInt(world.inMemory);
    Object object = world.registers.get(register).object();
    Object second = world.registers.get(other).object();
    boolean graph =
        random.nextBoolean() && !(object instanceof Class<?> || second instanceof Class<?>);
    Hold hold = graph ? Access.takeGraph(List.of(object, second)) : Access.take(object);
    try {
      History.Attempt attempt = begin();
      read(attempt, register);
      world.registers.get(register).writer().accept(-attempt.number);
      Thread.yield();
      world.registers.get(register).writer().accept(attempt.number);
      attempt.writes.add(register);
      read(attempt, graph ? other : register);
    } finally {
      hold.release();
    }
  }

  private void read(History.Attempt attempt, int register) {
    long value = world.registers.get(register).reader().getAsLong();
    attempt.saw(register, way == Way.SNAPSHOT ? Math.abs(value) : value);
  }

  private void write(History.Attempt attempt, int register) {
    world.registers.get(register).writer().accept(attempt.number);
    attempt.writes.add(register);
  }
}
