package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Pause;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class DeferTest {
  private final TLong a = new TLong();
  private final TLong b = new TLong();
  private final Recorder calls = new Recorder();
  private final Pause pause = new Pause();

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(a, b);
  }

  @Test
  void preparesThenDecidesThenAppliesThenShowsTheWritesThenRunsHooks() {
    calls.on("apply y", () -> calls.log.add("a is " + elsewhere(() -> snapshot(a::get))));
    atomic(
        () -> {
          afterCommit(() -> calls.log.add("hook sees " + a.get()));
          defer(calls.change("x"));
          commitWith(calls.decider("db"));
          defer(calls.change("y"));
          a.set(1);
        });
    assertThat(calls.log)
        .containsExactly(
            "prepare x", "prepare y", "commit db", "apply x", "apply y", "a is 0", "hook sees 1");
  }

  @Test
  @Tag("optimistic")
  void attemptThatConflictsIsDiscardedWithoutBeingPrepared() {
    AtomicInteger runs = new AtomicInteger();
    atomic(
        () -> {
          int run = runs.incrementAndGet();
          commitWith(calls.decider("" + run));
          defer(calls.change(run + ":" + a.get()));
          if (run == 1) {
            elsewhere(() -> a.set(7));
          }
        });
    assertThat(calls.log)
        .containsExactly("discard 1:0", "rollback 1", "prepare 2:7", "commit 2", "apply 2:7");
  }

  @Test
  void undoneBranchIsRolledBackBeforeTheNextOneStarts() {
    atomic(
        () -> {
          defer(calls.change("outer"));
          orElse(
              () -> {
                commitWith(calls.decider("first"));
                atomic(() -> defer(calls.change("first")));
                await(a.get() > 0);
              },
              () -> {
                calls.log.add("second starts");
                commitWith(calls.decider("second"));
              });
        });
    assertThat(calls.log)
        .containsExactly(
            "discard first",
            "rollback first",
            "second starts",
            "prepare outer",
            "commit second",
            "apply outer");
  }

  @Test
  void blockThatSleepsHasRolledItsDeciderBack() {
    var sleeper =
        spawn(
            () ->
                atomic(
                    () -> {
                      commitWith(calls.decider("db"));
                      await(a.get() > 0);
                    }));
    sleeper.parked();
    assertThat(calls.log).containsExactly("rollback db");
    a.set(1);
    sleeper.join();
    assertThat(calls.log).containsExactly("rollback db", "commit db");
  }

  private void startSlowChangeThatReadsBAndWritesA() {
    calls.on("apply slow", pause::here);
    pause.start(
        () ->
            atomic(
                () -> {
                  a.set(b.get() + 1);
                  defer(calls.change("slow"));
                }));
  }

  @Test
  void slowChangeParksOnlyThoseThatTouchItsObjects() {
    startSlowChangeThatReadsBAndWritesA();
    TLong other = new TLong();
    atomic(
        () -> {
          other.set(b.get() + 5);
          defer(calls.change("other"));
        });
    assertThat(snapshot(a::get)).isZero();
    assertThat(a).hasToString("TLong[0]");

    var inBlock = spawn(() -> atomic(a::get)).parked();
    var outside = spawn(a::get).parked();
    var writerOfWhatItRead = spawn(() -> b.set(9)).parked();
    pause.finish();
    assertThat(inBlock.join()).isEqualTo(1);
    assertThat(outside.join()).isEqualTo(1);
    writerOfWhatItRead.join();
  }

  @Test
  void changesOfAReadWriteConflictApplyInSerialOrder() {
    startSlowChangeThatReadsBAndWritesA();
    var later =
        spawn(
            () ->
                atomic(
                    () -> {
                      b.set(1);
                      defer(calls.change("later"));
                    }));
    later.parked();
    assertThat(calls.log).containsExactly("prepare slow", "apply slow");
    pause.finish();
    later.join();
    assertThat(calls.log).endsWith("apply later");
  }

  @Test
  @Tag("optimistic")
  void waitBehindASlowChangeEndsWithATimeoutOrAnInterrupt() {
    startSlowChangeThatReadsBAndWritesA();
    Transactor brief = Transactor.named("brief").withTimeout(Duration.ofMillis(5));
    assertThatThrownBy(() -> brief.atomic(a::get)).isInstanceOf(TransactionTimeoutException.class);

    var waiter =
        spawn(
            () -> {
              assertThatThrownBy(
                      () ->
                          atomic(
                              () -> {
                                b.set(5);
                                defer(calls.change("interrupted"));
                              }))
                  .isInstanceOf(TransactionInterruptedException.class);
              return Thread.interrupted();
            });
    waiter.parked().thread().interrupt();
    assertThat(waiter.join()).isTrue();
    pause.finish();
    assertThat(calls.log).containsExactly("prepare slow", "apply slow", "discard interrupted");
    assertThat(b.get()).isZero();
  }

  @Test
  void contendedChangesSeeEveryValueInOrderAndNoBlockStarves() {
    List<Long> applied = new ArrayList<>();
    inParallel(
        6,
        thread -> {
          for (int i = 0; i < 1_000; i++) {
            AtomicInteger runs = new AtomicInteger();
            atomic(
                () -> {
                  assertThat(runs.incrementAndGet()).isLessThanOrEqualTo(20);
                  long ticket = a.update(value -> value + 1);
                  defer(() -> applied.add(ticket));
                });
          }
        });
    assertThat(applied).isEqualTo(LongStream.rangeClosed(1, 6_000).boxed().toList());
  }

  @Test
  void blockThatWaitsBehindASlowChangeDoesNotHoldUpOthers() {
    startSlowChangeThatReadsBAndWritesA();
    TLong other = new TLong();
    var waiting =
        spawn(
            () ->
                atomic(
                    () -> {
                      other.add(1);
                      a.add(1);
                      defer(calls.change("waiting"));
                    }));
    waiting.parked();
    elsewhere(() -> other.add(10));
    pause.finish();
    waiting.join();
    assertThat(other.get()).isEqualTo(11);
    assertThat(calls.log).doesNotContain("discard waiting");
  }

  @Test
  void slowChangeLeavesThePlaceInFrontToOthers() {
    pause.start(() -> Interference.afterFailures(14, () -> defer(pause::here)));
    elsewhere(() -> Interference.afterFailures(14, () -> a.add(1)));
    pause.finish();
    assertThat(a.get()).isEqualTo(1);
  }

  /** A change that needs some stack to be discarded. */
  private static final class Counted implements Change {
    int discards;

    @Override
    public void apply() {}

    @Override
    public void discard() {
      descend(30);
      discards++;
    }

    private static int descend(int frames) {
      return frames == 0 ? 0 : 1 + descend(frames - 1);
    }
  }

  @SuppressWarnings("InfiniteRecursion") // that is the test
  private static void nestForever(List<Counted> deferred) {
    atomic(
        () -> {
          Counted change = new Counted();
          defer(change);
          deferred.add(change);
          nestForever(deferred);
        });
  }

  @Test
  void stackOverflowLeavesRoomToDiscardEveryChangeOnce() {
    List<Counted> deferred = new ArrayList<>();
    assertThatThrownBy(() -> nestForever(deferred)).isInstanceOf(StackOverflowError.class);
    assertThat(deferred).isNotEmpty().allMatch(change -> change.discards == 1);
  }
}
