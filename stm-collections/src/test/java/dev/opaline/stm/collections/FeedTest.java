package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.Hold;
import dev.opaline.stm.Stm;
import dev.opaline.stm.Threads;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class FeedTest {
  private final TMap<String, String> map = new TMap<>(Map.of("a", "1"));
  private final TSortedMap<String, String> sorted = new TSortedMap<>(String.CASE_INSENSITIVE_ORDER);
  private final Feed feed = Feed.of(Runnable::run, map, sorted);

  private static Update<String, String> update(String key, String before, String after) {
    return new Update<>(key, before, after);
  }

  /** Equal, and another object. */
  private static String copyOf(String text) {
    return String.valueOf(text.toCharArray());
  }

  @Test
  void theStateComesFirstAndThenEachCommit() {
    Deltas deltas = Deltas.of(feed);
    map.put("a", "2");
    atomic(
        () -> {
          map.remove("a");
          sorted.put("b", "3");
        });
    sorted.clear();

    assertThat(deltas.seen).map(Delta::commits).containsExactly(0L, 1L, 1L, 1L);
    assertThat(deltas.seen.get(0).of(map)).containsExactly(update("a", null, "1"));
    assertThat(deltas.after(map))
        .isEqualTo(
            List.of(List.of(update("a", "1", "2")), List.of(update("a", "2", null)), List.of()));
    assertThat(deltas.after(sorted))
        .isEqualTo(
            List.of(List.of(), List.of(update("b", null, "3")), List.of(update("b", "3", null))));
  }

  @Test
  void aChangeIsNetAndIsJudgedByIdentity() {
    sorted.put("b", "3");
    Deltas deltas = Deltas.of(feed);
    map.put("a", map.get("a"));
    atomic(() -> map.put(copyOf("a"), map.remove("a")));
    atomic(() -> sorted.put("B", sorted.remove("b")));
    atomic(
        () -> {
          map.put("x", "1");
          map.remove("x");
        });
    assertThat(deltas.seen).hasSize(1);

    map.put("a", copyOf("1"));
    atomic(
        () -> {
          map.clear();
          map.put(copyOf("a"), "2");
        });
    assertThat(deltas.after(map))
        .isEqualTo(List.of(List.of(update("a", "1", "1")), List.of(update("a", "1", "2"))));
  }

  @Test
  void nothingComesFromWorkThatWasUndone() {
    Deltas deltas = Deltas.of(feed);
    atomic(
        () ->
            orElse(
                () -> {
                  map.put("x", "undone");
                  retry();
                },
                () -> map.put("y", "kept")));
    assertThatThrownBy(
            () ->
                locking(
                    () -> {
                      map.get("a");
                      subtask(() -> map.put("x", "shares its parent's fate"));
                      subtask(() -> sorted.put("z", "its own"));
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);

    assertThat(deltas.after(map)).isEqualTo(List.of(List.of(update("y", null, "kept")), List.of()));
    assertThat(deltas.after(sorted).get(1)).containsExactly(update("z", null, "its own"));
  }

  @Test
  void theNewestAreMergedOnceTheBufferIsFull() {
    Deltas deltas = Deltas.stalled(feed.withBuffer(3));
    for (int i = 2; i <= 10; i++) {
      map.put("a", "" + i);
    }
    assertThat(deltas.seen).isEmpty();
    deltas.subscription.request(100);

    assertThat(deltas.seen).map(Delta::commits).containsExactly(0L, 1L, 1L, 7L);
    assertThat(deltas.seen.get(3).of(map)).containsExactly(update("a", "3", "10"));
  }

  @Test
  void writersBoundTheBacklogOfAnExecutorThatNeverRuns() {
    TMap<Object, Object> churning = new TMap<>();
    List<Runnable> tasks = new ArrayList<>();
    Deltas deltas = Deltas.of(Feed.of(tasks::add, churning).withBuffer(2));
    WeakReference<Object> early = null;
    for (int i = 0; i < 10_000; i++) {
      Object key = new Object();
      early = i == 10 ? new WeakReference<>(key) : early;
      churning.put(key, key);
      churning.remove(key);
    }
    Threads.untilCollected(early);
    tasks.get(0).run();
    assertThat(deltas.seen).map(Delta::commits).containsExactly(0L, 1L, 19_999L);
  }

  @Test
  void aSubscriberThatBlocksDelaysNoWriter() {
    CountDownLatch written = new CountDownLatch(1);
    Deltas slow =
        new Deltas() {
          @Override
          public void onNext(Delta delta) {
            Threads.pass(written);
            super.onNext(delta);
          }
        };
    Feed.of(task -> new Thread(task).start(), map).subscribe(slow);
    slow.subscription.request(Long.MAX_VALUE);
    inParallel(4, thread -> IntStream.range(0, 10_000).forEach(i -> map.put("k" + thread, "" + i)));
    written.countDown();
    untilTrue(() -> slow.seen.stream().mapToLong(Delta::commits).sum() == 40_000);
    assertThat(slow.seen).hasSize(1 + 1024);
  }

  @Test
  @Tag("optimistic")
  void aBlockThatWroteBeforeTheFirstSubscriberCameIsNotMissed() {
    List<Deltas> late = new ArrayList<>();
    atomic(
        () -> {
          map.put("b", "2");
          if (late.isEmpty()) {
            late.add(elsewhere(() -> Deltas.of(feed)));
          }
        });
    assertThat(late.get(0).after(map)).isEqualTo(List.of(List.of(update("b", null, "2"))));
  }

  @Test
  void aFirstSubscriberThatWaitsForABlockHoldsUpNoOther() {
    Threads.Pause early = new Threads.Pause();
    early.start(
        () ->
            locking(
                () -> {
                  map.put("b", "2");
                  early.here();
                }));
    var subscriber = spawn(() -> Deltas.of(feed)).parked();
    locking(() -> map.put("c", "3"));
    early.finish();
    assertThat(subscriber.join().seen.get(0).of(map)).hasSize(3);
  }

  @Test
  void aFirstSubscriberFailsInsideABlockThatItWouldHaveToWaitFor() {
    Deltas deltas =
        locking(
            () -> {
              map.put("b", "2");
              return Stm.outside(() -> Deltas.of(feed));
            });
    assertThat(deltas.failure).isInstanceOf(IllegalStateException.class);
    assertThat(map.group().tracker()).isNull();
  }

  @Test
  void aSubscriberIgnoresAHoldAndMissesNothingThatIsDoneUnderIt() {
    Hold hold = Access.take(map);
    Deltas deltas = elsewhere(() -> Deltas.of(feed));
    map.put("b", "2");
    hold.release();
    assertThat(deltas.after(map)).isEqualTo(List.of(List.of(update("b", null, "2"))));
  }

  @Test
  void aFurtherSubscriberWaitsForNoBlockAndRunsNoneAgain() {
    Deltas.of(feed);
    List<Deltas> late = new ArrayList<>();
    locking(
        () -> {
          map.put("b", "2");
          Stm.defer(() -> late.add(elsewhere(() -> Deltas.of(feed))));
        });
    assertThat(late.get(0).seen.get(0).of(map)).hasSize(1);
    assertThat(late.get(0).after(map)).isEqualTo(List.of(List.of(update("b", null, "2"))));
  }

  /** The key stops the lone call between its first look for a subscriber and its commit. */
  @Test
  void aLoneCallThatBeganBeforeTheFirstSubscriberCameIsNotMissed() {
    record Key(Runnable whenCompared) {
      @Override
      public boolean equals(Object other) {
        whenCompared.run();
        return other instanceof Key;
      }

      @Override
      public int hashCode() {
        return 0;
      }
    }
    TMap<Key, String> keyed = new TMap<>(Map.of(new Key(() -> {}), "1"));
    List<Deltas> late = new ArrayList<>();
    keyed.put(
        new Key(
            () -> {
              if (late.isEmpty()) {
                late.add(elsewhere(() -> Deltas.of(Feed.of(Runnable::run, keyed))));
              }
            }),
        "2");
    assertThat(late.get(0).seen)
        .map(delta -> delta.of(keyed).get(0).after())
        .containsExactly("1", "2");
  }

  /**
   * Each block writes only its own key, with its count and the count that it has read of the other.
   */
  @Test
  void commitsThatOnlyReadWhatTheOtherWritesComeInASerialOrder() {
    TMap<Integer, int[]> pair = new TMap<>(Map.of(0, new int[2], 1, new int[2]));
    int rounds = 100_000;
    Deltas deltas = Deltas.stalled(Feed.of(Runnable::run, pair).withBuffer(2 * rounds));
    inParallel(
        2,
        own -> {
          for (int i = 1; i <= rounds; i++) {
            int count = i;
            atomic(() -> pair.put(own, new int[] {count, pair.get(1 - own)[0]}));
          }
        });
    int[] counts = new int[2];
    AtomicInteger outOfOrder = new AtomicInteger();
    deltas.listener =
        delta -> {
          Update<Integer, int[]> update = delta.of(pair).get(0);
          counts[update.key()] = update.after()[0];
          outOfOrder.addAndGet(update.after()[1] == counts[1 - update.key()] ? 0 : 1);
        };
    deltas.subscription.request(Long.MAX_VALUE);
    assertThat(counts).containsExactly(rounds, rounds);
    assertThat(outOfOrder).hasValue(0);
  }

  @Test
  void itsCodeRunsOutsideEveryBlockAndBeginsAtTheCommit() {
    List<Boolean> inBlock = new ArrayList<>();
    Deltas deltas = new Deltas();
    deltas.listener = delta -> inBlock.add(inTransaction());
    atomic(
        () -> {
          feed.subscribe(deltas);
          assertThat(deltas.subscription).isNull();
        });
    locking(() -> deltas.subscription.request(2));
    locking(() -> subtask(() -> map.put("b", "2")));
    assertThat(inBlock).containsExactly(false, false);
  }

  @Test
  void aSubscriberThatHasGoneLeavesNothing() {
    Deltas first = Deltas.of(feed);
    Deltas second = Deltas.of(feed);
    first.subscription.cancel();
    map.put("b", "2");
    second.subscription.cancel();
    second.subscription.cancel();
    map.put("c", "3");

    assertThat(first.seen).hasSize(1);
    assertThat(second.seen).hasSize(2);
    assertThat(map.group().tracker()).isNull();
    assertThat(sorted.group().tracker()).isNull();
  }

  @Test
  void anExecutorThatRefusesFailsTheSubscriberAndNotTheWriter() {
    AtomicBoolean refuses = new AtomicBoolean();
    Executor executor =
        task -> {
          if (refuses.get()) {
            throw new RejectedExecutionException();
          }
          task.run();
        };
    Deltas deltas = Deltas.of(Feed.of(executor, map));
    refuses.set(true);
    map.put("b", "2");
    assertThat(deltas.failure).isInstanceOf(RejectedExecutionException.class);
    assertThat(map.group().tracker()).isNull();
  }

  @Test
  void anotherThreadsMapFailsTheSubscriber() {
    elsewhere(() -> Access.own(map));
    assertThat(Deltas.of(feed).failure).isInstanceOf(dev.opaline.stm.OwnershipException.class);
    assertThat(sorted.group().tracker()).isNull();
  }

  @Test
  void misuseNamesTheCause() {
    assertThatThrownBy(() -> Feed.of(Runnable::run, new HashMap<>()))
        .hasMessageContaining("HashMap");
    assertThatThrownBy(() -> Feed.of(Runnable::run, sorted.headMap("m")))
        .hasMessageContaining("view");
    assertThatThrownBy(() -> Feed.of(Runnable::run)).hasMessageContaining("number of maps");
    assertThatThrownBy(() -> feed.withBuffer(0)).hasMessageContaining("buffer");
    assertThatThrownBy(() -> Deltas.of(feed).seen.get(0).of(new TMap<>()))
        .hasMessageContaining("not in the feed");
  }
}
