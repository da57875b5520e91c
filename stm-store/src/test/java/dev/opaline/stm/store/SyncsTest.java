package dev.opaline.stm.store;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Named.named;

import dev.opaline.stm.Change;
import dev.opaline.stm.Decider;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.Stm;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.Threads;
import dev.opaline.stm.Transactor;
import dev.opaline.stm.collections.Delta;
import dev.opaline.stm.collections.Feed;
import dev.opaline.stm.collections.Index;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.io.store.SharedSync;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Flow;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Who waits for a sync, who does not, and what each gets if it fails. */
class SyncsTest extends InFolder {
  private final CountDownLatch reached = new CountDownLatch(1);
  private final CountDownLatch resumed = new CountDownLatch(1);
  private final AtomicInteger syncs = new AtomicInteger();
  private final ExecutorService executor = Executors.newSingleThreadExecutor();
  private volatile boolean fails;

  private TMap<String, Integer> map;
  private Index<Integer, String, Integer> index;
  private TSortedMap<Integer, Integer> sorted;
  private TSet<String> set;
  private TQueue<String> queue;
  private TRef<String> ref;
  private TLong number;

  /** What has left a call, in any way. */
  private final List<Object> shown = new CopyOnWriteArrayList<>();

  @BeforeEach
  void fill() {
    map = map();
    index = map.index(value -> value);
    sorted = store.sortedMap("sorted", Integer.class, Integer.class);
    set = store.set("set", String.class);
    queue = queue();
    ref = store.ref("ref", String.class, "old");
    number = number();
    map.putAll(Map.of("changed", 0, "removed", 5, "untouched", 7));
    set.add("removed");
    queue.add("taken");
  }

  @AfterEach
  void resume() {
    resumed.countDown();
    executor.shutdownNow();
  }

  private void stallSyncs() {
    disk.watcher =
        (call, path) -> {
          if (call.equals("sync")) {
            syncs.incrementAndGet();
            reached.countDown();
            pass(resumed);
            if (fails) {
              throw new IOException("Input/output error");
            }
          }
        };
  }

  /** Returns once a commit that changes everything is in its sync. */
  private Threads.Task<Void> stalledWriter() {
    stallSyncs();
    var writer =
        spawn(
            () ->
                atomic(
                    () -> {
                      map.put("changed", 1);
                      map.put("added", 2);
                      map.remove("removed");
                      sorted.put(1, 1);
                      set.remove("removed");
                      queue.poll();
                      ref.set("new");
                      number.add(1);
                      afterCommit(() -> shown.add("writer's hook"));
                    }));
    pass(reached);
    return writer;
  }

  private static Named<Consumer<SyncsTest>> reader(String name, Function<SyncsTest, Object> read) {
    return named(name, test -> test.shown.add(read.apply(test)));
  }

  private static Named<Consumer<SyncsTest>> leaker(String name, Consumer<SyncsTest> leak) {
    return named(name, leak);
  }

  private void show() {
    shown.add(map.get("changed"));
  }

  private Runnable toShow() {
    int seen = map.get("changed");
    return () -> shown.add(seen);
  }

  static Stream<Named<Consumer<SyncsTest>>> readers() {
    return Stream.of(
        reader("get", t -> t.map.get("changed")),
        reader("get of a new key", t -> t.map.get("added")),
        reader("miss", t -> t.map.containsKey("removed")),
        reader("miss in a block", t -> atomic(() -> t.map.containsKey("removed"))),
        reader("miss in a snapshot", t -> snapshot(() -> t.map.containsKey("removed"))),
        reader("miss when locking", t -> locking(() -> t.map.containsKey("removed"))),
        reader("removal that finds nothing", t -> t.set.remove("removed")),
        reader("putIfAbsent that finds one", t -> t.map.putIfAbsent("added", 9)),
        reader("size", t -> t.map.size()),
        reader("iterator that finds nothing", t -> t.set.iterator().hasNext()),
        reader("index", t -> t.index.get(1)),
        reader("index that finds nothing", t -> t.index.get(5)),
        reader("sorted map", t -> t.sorted.firstKey()),
        reader("empty queue", t -> "" + t.queue.poll()),
        reader("ref", t -> t.ref.get()),
        reader("number", t -> t.number.get()),
        reader("atomic", t -> atomic(() -> t.map.get("untouched") + t.map.get("changed"))),
        reader("readOnly", t -> readOnly(() -> t.map.get("changed"))),
        reader("elided section", t -> new ElidedLock().call(() -> t.map.get("changed"))),
        reader("future", t -> atomicAsync(t.executor, () -> t.number.get()).join()),
        reader("future in place", t -> atomicAsync(Runnable::run, () -> t.number.get()).join()),
        leaker(
            "exception",
            t -> {
              try {
                atomic(
                    () -> {
                      throw new IOException("" + t.map.get("changed"));
                    });
              } catch (IOException e) {
                t.shown.add(e);
              }
            }),
        leaker("hook", t -> atomic(() -> afterCommit(t.toShow()))),
        leaker(
            "prepare",
            t ->
                atomic(
                    () -> {
                      Runnable show = t.toShow();
                      defer(
                          new Change() {
                            @Override
                            public void prepare() {
                              show.run();
                            }

                            @Override
                            public void apply() {}
                          });
                    })),
        leaker(
            "decider",
            t ->
                atomic(
                    () -> {
                      Runnable show = t.toShow();
                      commitWith(
                          new Decider() {
                            @Override
                            public void commit() {
                              show.run();
                            }

                            @Override
                            public void rollback() {}
                          });
                    })),
        leaker("outside", t -> atomic(() -> outside(t.toShow()::run))),
        leaker("snapshot", t -> snapshot(t::show)),
        leaker("locking", t -> locking(t::show)),
        leaker("subtask", t -> locking(() -> subtask(t::show))),
        leaker("irrevocable", t -> irrevocable(t::show)),
        leaker(
            "becoming irrevocable",
            t ->
                atomic(
                    () -> {
                      Runnable show = t.toShow();
                      becomeIrrevocable();
                      show.run();
                    })),
        leaker(
            "observer", t -> t.shown.add(first(observe(t.executor, () -> t.number.get())).join())),
        leaker("first delta", t -> t.shown.add(first(Feed.of(t.executor, t.map)).join())));
  }

  private static <T> CompletableFuture<T> first(Flow.Publisher<T> publisher) {
    CompletableFuture<T> first = new CompletableFuture<>();
    subscribe(publisher, first::complete, first::completeExceptionally);
    return first;
  }

  private static <T> void subscribe(
      Flow.Publisher<T> publisher, Consumer<T> onNext, Consumer<Throwable> onError) {
    publisher.subscribe(
        new Flow.Subscriber<>() {
          @Override
          public void onSubscribe(Flow.Subscription subscription) {
            subscription.request(Long.MAX_VALUE);
          }

          @Override
          public void onNext(T item) {
            onNext.accept(item);
          }

          @Override
          public void onError(Throwable failure) {
            onError.accept(failure);
          }

          @Override
          public void onComplete() {}
        });
  }

  /** Returns once so many threads are parked behind the sync, or the task has ended. */
  private static void untilWaiting(int threads, Threads.Task<?> task) {
    untilTrue(
        () ->
            task.future().isDone()
                || Thread.getAllStackTraces().keySet().stream()
                        .filter(thread -> LockSupport.getBlocker(thread) instanceof SharedSync)
                        .count()
                    >= threads);
    assertThat(task.future()).isNotDone();
  }

  @ParameterizedTest
  @MethodSource("readers")
  void nothingLeavesACallBeforeItIsDurable(Consumer<SyncsTest> read) {
    var writer = stalledWriter();
    var reader = spawn(() -> read.accept(this));
    untilWaiting(1, reader);
    assertThat(shown).isEmpty();

    resumed.countDown();
    reader.join();
    writer.join();
    assertThat(shown).hasSize(2);
    assertThat(syncs).hasValue(1);
  }

  @ParameterizedTest
  @MethodSource("readers")
  void afterAFailedSyncNothingLeavesAtAll(Consumer<SyncsTest> read) {
    var writer = stalledWriter();
    var reader = spawn(() -> read.accept(this));
    untilWaiting(1, reader);
    fails = true;
    resumed.countDown();

    assertThatThrownBy(writer::join)
        .isInstanceOf(PostCommitException.class)
        .hasMessageContaining("may not survive");
    assertStmException(catchThrowable(reader::join));
    assertStmException(catchThrowable(() -> read.accept(this)));
    assertThat(shown).isEmpty();
  }

  private static void assertStmException(Throwable thrown) {
    assertThat(thrown instanceof CompletionException ? thrown.getCause() : thrown)
        .isInstanceOf(StmException.class)
        .hasMessageContaining("opened again");
  }

  @Test
  void blockThatHadBegunWaitsForWhatItReadsAfterAnExtension() {
    TLong plain = new TLong();
    CountDownLatch goesOn = new CountDownLatch(1);
    Threads.Task<Void> reader =
        spawn(
                () -> {
                  atomic(
                      () -> {
                        map.get("untouched"); // all is durable, so this takes the fast path
                        pass(goesOn);
                        return plain.get() + map.get("changed");
                      });
                })
            .parked();
    stallSyncs();
    var writer = spawn(() -> map.put("changed", 1));
    pass(reached);
    plain.set(1);
    goesOn.countDown();

    untilWaiting(1, reader);
    resumed.countDown();
    writer.join();
    reader.join();
  }

  @Test
  void whatIsDurableIsReadWithoutWaiting() {
    TLong quiet = store.number("quiet", 3);
    var writer = stalledWriter();

    assertThat(map.get("untouched")).isEqualTo(7);
    assertThat(atomic(() -> map.get("untouched") + quiet.get())).isEqualTo(10);
    assertThat(snapshot(() -> map.get("untouched"))).isEqualTo(7);
    assertThat(locking(() -> quiet.get())).isEqualTo(3);
    assertThat(writer.future()).isNotDone();
  }

  @Test
  void hookOfAnUndoneBlockAndToStringWaitToo() {
    stalledWriter();
    var undone =
        spawn(
            () ->
                assertThatThrownBy(
                        () ->
                            Transactor.named("short")
                                .withTimeout(Duration.ofMillis(1))
                                .atomic(
                                    () -> {
                                      afterRollback(toShow());
                                      await(false);
                                    }))
                    .isInstanceOf(StmException.class));
    untilWaiting(1, undone);
    untilWaiting(2, spawn(() -> number.toString()));
    untilWaiting(3, spawn(() -> tryAtomic(() -> Stm.abort((int) number.get()))));
    assertThat(shown).isEmpty();
  }

  @Test
  void commitsOnOneHotNumberShareASync() throws IOException {
    var first = stalledWriter();
    var others = spawn(() -> inParallel(16, thread -> atomic(() -> number.set(number.get() + 1))));
    untilWaiting(16, others);
    resumed.countDown();
    first.join();
    others.join();

    assertThat(syncs).hasValue(2);
    reopen();
    assertThat(number().get()).isEqualTo(17);
  }

  @Test
  void asynchronousBlocksHoldNoThreadAndEndEvenIfTheExecutorHasGone() {
    stallSyncs();
    var futures =
        Stream.generate(
                () ->
                    atomicAsync(
                        executor,
                        () -> {
                          number.add(1);
                          afterCommit(() -> shown.add("hook"));
                          return "done";
                        }))
            .limit(50)
            .toList();
    pass(reached);
    CompletableFuture.runAsync(() -> {}, executor).join();
    assertThat(futures).noneMatch(future -> future.isDone() || future.cancel(false));
    assertThat(shown).isEmpty();
    executor.shutdown();
    resumed.countDown();

    assertThat(futures).allMatch(future -> future.join().equals("done"));
    assertThat(shown).hasSize(50);
    assertThat(syncs.get()).isLessThanOrEqualTo(2);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void deltaWaitsForItsSyncAndHoldsNoThread(boolean syncFails) {
    BlockingQueue<Object> got = new LinkedBlockingQueue<>();
    subscribe(Feed.of(executor, map), got::add, got::add);
    untilTrue(() -> got.poll() != null);
    var writer = stalledWriter();
    untilWaiting(1, writer); // the store's thread or the writer, whichever does not sync
    CompletableFuture.runAsync(() -> {}, executor).join();
    assertThat(got).isEmpty();

    fails = syncFails;
    resumed.countDown();
    untilTrue(() -> !got.isEmpty());
    assertThat(got.peek()).isInstanceOf(syncFails ? StmException.class : Delta.class);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void changesAreAppliedAfterTheSyncAndTheirObjectsAreKeptUntilThen(boolean syncFails) {
    stallSyncs();
    var writer =
        spawn(
            () ->
                atomic(
                    () -> {
                      number.add(1);
                      defer(
                          new Change() {
                            @Override
                            public void apply() {
                              shown.add("applied");
                            }

                            @Override
                            public void discard() {
                              shown.add("discarded");
                            }
                          });
                    }));
    pass(reached);
    var reader = spawn(() -> number.get()).parked();
    assertThat(LockSupport.getBlocker(reader.thread())).isNotInstanceOf(SharedSync.class);
    assertThat(shown).isEmpty();
    fails = syncFails;
    resumed.countDown();

    if (syncFails) {
      assertThatThrownBy(writer::join).isInstanceOf(PostCommitException.class);
      assertStmException(catchThrowable(reader::join));
    } else {
      assertThat(reader.join()).isOne();
    }
    assertThat(shown).containsExactly(syncFails ? "discarded" : "applied");
  }

  @Test
  void anotherStoreKeepsNothingThatThisOneCouldLose() throws IOException {
    try (TStore second = TStore.open(temp.resolve("second"))) {
      TLong copy = second.number("copy", 0);
      stalledWriter();
      var copier = spawn(() -> atomic(() -> copy.set(number.get())));
      untilWaiting(1, copier);
      assertThat(copy.get()).isZero();
      fails = true;
      resumed.countDown();
      assertStmException(catchThrowable(copier::join));
      assertThat(copy.get()).isZero();
    }
  }

  @Test
  void readerThatHasChangedPlainRefsIsToldThatItHasCommitted() {
    TLong plain = new TLong();
    AtomicReference<CompletableFuture<Void>> started = new AtomicReference<>();
    stalledWriter();
    var copier =
        spawn(
            () ->
                atomic(
                    () -> {
                      plain.set(number.get());
                      started.set(atomicAsync(executor, () -> plain.add(1)));
                    }));
    untilWaiting(1, copier);
    fails = true;
    resumed.countDown();

    assertThatThrownBy(copier::join).isInstanceOf(PostCommitException.class);
    assertThat(started.get()).isCancelled();
    assertThat(plain.get()).isOne();
  }

  @Test
  void thoseWhoSleepOnAStoreLearnThatItHasFailed() {
    TQueue<String> empty = store.queue("empty", String.class);
    var taker = spawn(empty::take).parked();
    var sleeper = spawn(() -> atomic(() -> await(map.containsKey("never")))).parked();
    CompletableFuture<Void> future = atomicAsync(executor, () -> await(ref.get() == null));
    BlockingQueue<Throwable> errors = new LinkedBlockingQueue<>();
    subscribe(Feed.of(executor, sorted), delta -> {}, errors::add);
    subscribe(observe(executor, () -> set.size()), size -> {}, errors::add);
    CompletableFuture.runAsync(() -> {}, executor).join();
    fails = true;
    resumed.countDown();
    stallSyncs();
    assertThatThrownBy(() -> number.add(1)).isInstanceOf(PostCommitException.class);

    assertStmException(catchThrowable(taker::join));
    assertStmException(catchThrowable(sleeper::join));
    assertStmException(catchThrowable(future::join));
    assertStmException(catchThrowable(() -> shown.add("" + number)));
    untilTrue(() -> errors.size() == 2);
    errors.forEach(SyncsTest::assertStmException);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void hookNeverRunsOnTheStoresThread(boolean refuses) {
    AtomicBoolean isSaturated = new AtomicBoolean();
    Executor pool =
        task -> {
          if (!isSaturated.getAndSet(true)) {
            executor.execute(task);
          } else if (refuses) {
            throw new RejectedExecutionException();
          } else {
            task.run();
          }
        };
    Runnable needsThatThread =
        () -> atomicAsync(task -> new Thread(task).start(), () -> number.add(1)).join();
    stallSyncs();
    var future =
        atomicAsync(
            pool,
            () -> {
              number.add(1);
              afterCommit(needsThatThread);
            });
    CompletableFuture.runAsync(() -> {}, executor).join();
    resumed.countDown();
    future.join();
    assertThat(number.get()).isEqualTo(2);
  }

  @Test
  void futureOfACommitIsCompletedEvenIfItsLastStepIsDropped() {
    stallSyncs();
    var pool = new ThreadPoolExecutor(1, 1, 0, TimeUnit.SECONDS, new LinkedBlockingQueue<>());
    CompletableFuture<Long> future = atomicAsync(pool, () -> number.update(n -> n + 1));
    pool.execute(() -> untilTrue(pool::isShutdown));
    pass(reached);
    untilTrue(() -> pool.getQueue().isEmpty());
    resumed.countDown();
    untilTrue(() -> !pool.getQueue().isEmpty());

    assertThat(pool.shutdownNow()).hasSize(1);
    assertThat(future.join()).isOne();
  }

  @Test
  void failedStoreRefusesAllWorkUntilItIsOpenedAgain() throws IOException {
    fails = true;
    resumed.countDown();
    assertThatThrownBy(stalledWriter()::join).isInstanceOf(PostCommitException.class);
    fails = false;

    for (Runnable work :
        List.<Runnable>of(
            () -> number.add(1),
            () -> map.get("untouched"),
            this::map,
            store::names,
            () -> store.drop("map"))) {
      assertStmException(catchThrowable(work::run));
    }
    assertThatThrownBy(store::checkpoint).hasMessageContaining("opened again");
    reopen();
    number().add(10);
    assertThat(number().get() - 10).isEqualTo((long) map().get("changed"));
  }

  @Test
  void interruptsChangeNothing() throws IOException {
    var first = stalledWriter();
    var second =
        spawn(
            () -> {
              number.add(1);
              return Thread.interrupted();
            });
    untilWaiting(1, second);
    second.thread().interrupt();
    resumed.countDown();
    first.join();
    assertThat(second.join()).isTrue();

    store.close();
    Thread.currentThread().interrupt();
    try (TStore real = TStore.open(folder())) {
      real.number("number", 0).add(1);
      real.checkpoint();
      real.backup(temp.resolve("backup"));
    }
    assertThat(Thread.interrupted()).isTrue();
    reopen();
    assertThat(number().get()).isEqualTo(3);
  }
}
