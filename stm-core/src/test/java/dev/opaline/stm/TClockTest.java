package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.lang.ref.WeakReference;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Flow;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TClockTest {
  private static final Instant START = Instant.parse("2030-01-01T00:00:00Z");
  private static final Duration SECOND = Duration.ofSeconds(1);

  private final TClock clock = TClock.manual(START);
  private final AtomicInteger runs = new AtomicInteger();

  private static Instant at(int seconds) {
    return START.plusSeconds(seconds);
  }

  private CompletableFuture<Void> waitFor(Block<RuntimeException> block) {
    return atomicAsync(
        Runnable::run,
        () -> {
          runs.incrementAndGet();
          block.execute();
        });
  }

  @Test
  void aThreadWakesWhenTheClockGetsThereAndNotBefore() {
    Threads.Task<Instant> waiter =
        spawn(
                () -> {
                  clock.awaitUntil(at(2));
                  return clock.instant();
                })
            .parked();
    clock.advance(SECOND);
    waiter.parked();
    clock.advance(SECOND);
    assertThat(waiter.join()).isEqualTo(at(2));
    clock.awaitUntil(Instant.MIN);
  }

  @Test
  void advancingRunsOnlyThoseWhoAreDue() {
    var futures =
        IntStream.rangeClosed(1, 100)
            .mapToObj(i -> waitFor(() -> clock.awaitUntil(at(i))))
            .toList();
    runs.set(0);
    clock.advance(Duration.ofSeconds(3));
    assertThat(futures.stream().filter(CompletableFuture::isDone).toList())
        .isEqualTo(futures.subList(0, 3));
    assertThat(runs).hasValue(3);
  }

  @Test
  void aBlockWakesAtTheEarliestOfItsInstantsOrAtAChange() {
    TInt level = new TInt();
    Block<RuntimeException> any =
        () ->
            orElse(
                () -> clock.awaitUntil(at(9)),
                () -> orElse(() -> await(level.get() > 0), () -> clock.awaitUntil(at(5))));
    var changed = waitFor(any);
    level.set(1);
    assertThat(changed).isCompleted();

    level.set(0);
    var timed = waitFor(any);
    clock.advance(Duration.ofSeconds(4));
    assertThat(timed).isNotDone();
    clock.advance(SECOND);
    assertThat(timed).isCompleted();
  }

  @Test
  void askingForTheTimeWakesNothing() {
    TInt level = new TInt();
    var future = waitFor(() -> await(level.get() > 0 || clock.instant().isAfter(START)));
    runs.set(0);
    clock.advance(SECOND);
    assertThat(runs).hasValue(0);
    assertThat(future).isNotDone();
  }

  private boolean hasCome(TClock used, Instant instant) {
    return orElse(
        () -> {
          used.awaitUntil(instant);
          return true;
        },
        () -> false);
  }

  @Test
  void anObserverRunsAgainForABranchThatItGaveUp() {
    Results<Boolean> results = new Results<>();
    observe(Runnable::run, () -> hasCome(clock, at(1))).subscribe(results);
    clock.advance(SECOND);
    assertThat(results.seen).containsExactly(false, true);
  }

  private static final class Results<T> implements Flow.Subscriber<T> {
    final List<Object> seen = new CopyOnWriteArrayList<>();

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(T item) {
      seen.add(item);
    }

    @Override
    public void onError(Throwable t) {
      seen.add(t);
    }

    @Override
    public void onComplete() {}
  }

  @Test
  @Tag("optimistic")
  void aBlockThatSawNotYetCannotCommitAfterwards() {
    TBoolean wasLate = new TBoolean();
    atomic(
        () -> {
          boolean isLate = hasCome(clock, at(1));
          if (!isLate) {
            elsewhere(() -> clock.advance(SECOND));
          }
          wasLate.set(isLate);
        });
    assertThat(wasLate.get()).isTrue();
  }

  /** The bid has seen that the auction is open, so the closer must come after it. */
  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aBlockThatCannotRunAgainComesBeforeOneThatSeesTheInstant(boolean isLocking) {
    TInt best = new TInt();
    Threads.Pause bidder = new Threads.Pause();
    Block<RuntimeException> bid =
        () -> {
          assertThat(hasCome(clock, at(1))).isFalse();
          if (isLocking) {
            bidder.here();
          } else {
            defer(
                new Change() {
                  @Override
                  public void prepare() {
                    bidder.here();
                  }

                  @Override
                  public void apply() {}
                });
          }
          best.set(99);
        };
    bidder.start(isLocking ? () -> locking(bid) : () -> atomic(bid));
    clock.advance(SECOND);
    clock.awaitUntil(START);
    var closer = atomicAsync(Runnable::run, () -> hasCome(clock, at(1)) ? best.get() : -1);
    assertThat(closer).isNotDone();
    bidder.finish();
    assertThat(closer.join()).isEqualTo(99);
  }

  @Test
  @Tag("optimistic")
  void aBlockThatSeesTheInstantSeesAllThatCameBeforeIt() {
    TInt best = new TInt();
    int winner =
        atomic(
            () -> {
              int seen = best.get();
              if (seen == 0) {
                elsewhere(
                    () -> {
                      atomic(() -> best.set(hasCome(clock, at(1)) ? -1 : 99));
                      clock.advance(SECOND);
                    });
              }
              clock.awaitUntil(at(1));
              return seen;
            });
    assertThat(winner).isEqualTo(99);
  }

  @Test
  void aLockingBlockMayAdvanceTheClockAndWakesOthersAtOnce() {
    List<Runnable> tasks = new ArrayList<>();
    var future = atomicAsync(tasks::add, () -> clock.awaitUntil(at(1)));
    tasks.remove(0).run();
    locking(
        () -> {
          clock.advance(SECOND);
          elsewhere(() -> tasks.remove(0).run());
          assertThat(future).isCompleted();
          assertThat(hasCome(clock, at(2))).isFalse();
          clock.advance(SECOND);
          assertThat(hasCome(clock, at(2))).isTrue();
        });
  }

  @Test
  void aSubtaskMayWait() {
    var task = spawn(() -> locking(() -> subtask(() -> clock.awaitUntil(at(1))))).parked();
    clock.advance(SECOND);
    task.join();
    assertThatThrownBy(() -> locking(() -> clock.awaitUntil(at(2))))
        .isInstanceOf(IllegalStateException.class);
  }

  @Test
  void noAdvanceIsMissed() {
    int steps = 3_000;
    AtomicInteger reached = new AtomicInteger();
    var waiter =
        spawn(
            () -> {
              for (int i = 1; i <= steps; i++) {
                clock.awaitUntil(at(i));
                reached.set(i);
              }
            });
    for (int i = 1; i <= steps; i++) {
      int step = i;
      clock.advance(SECOND);
      untilTrue(() -> reached.get() == step);
    }
    waiter.join();
  }

  @Test
  void theSystemsClockWakesThreadsAndFuturesButNeverEarly() {
    TClock system = TClock.system();
    var far = atomicAsync(Runnable::run, () -> system.awaitUntil(Instant.MAX));
    List<CompletableFuture<Boolean>> early = new ArrayList<>();
    for (int millis : List.of(60, 20, 40)) {
      Instant due = system.instant().plusMillis(millis);
      early.add(
          atomicAsync(
              Runnable::run,
              () -> {
                system.awaitUntil(due);
                return Instant.now().isBefore(due);
              }));
    }
    Instant due = system.instant().plusMillis(30);
    system.awaitUntil(due);
    assertThat(Instant.now()).isAfterOrEqualTo(due);
    assertThat(early).map(CompletableFuture::join).containsOnly(false);
    assertThat(far.cancel(false)).isTrue();
  }

  @Test
  void aWaitThatEndsOtherwiseLeavesNothingOnTheClock() {
    Instant due = at(1).plusNanos(1);
    WeakReference<Instant> kept = new WeakReference<>(due);
    endWaitsFor(due);
    due = null;
    Threads.untilCollected(kept);
    assertThat(clock.instant()).isEqualTo(START);
  }

  private void endWaitsFor(Instant due) {
    assertThat(hasCome(clock, due)).isFalse();
    assertThat(waitFor(() -> clock.awaitUntil(due)).cancel(false)).isTrue();
    assertThatThrownBy(
            () ->
                Transactor.named("brief")
                    .withTimeout(Duration.ofMillis(1))
                    .atomic(() -> clock.awaitUntil(due)))
        .isInstanceOf(TransactionTimeoutException.class);
  }

  @Test
  void misuseNamesTheCause() {
    assertThatThrownBy(() -> TClock.system().advance(SECOND)).hasMessageContaining("TClock.manual");
    assertThatThrownBy(() -> clock.advance(SECOND.negated())).hasMessageContaining("go back");
    assertThatThrownBy(() -> clock.advance(Duration.ofSeconds(Long.MAX_VALUE)))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> atomic(() -> clock.advance(SECOND)))
        .hasMessageContaining("afterCommit");
    assertThatThrownBy(() -> clock.awaitUntil(null)).hasMessageContaining("instant is null");
    assertThat(clock.instant()).isEqualTo(START);
  }
}
