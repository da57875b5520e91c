package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.pass;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.engine.Transaction;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;

class ThreadKindsTest {
  private final TLong counter = new TLong();

  @Test
  @EnabledForJreRange(minVersion = 21)
  void virtualThreadsWaitAndCaptureWithoutPinningTheirOnlyCarrier() throws Exception {
    String printed =
        ChildJvm.run(
            Virtual.class,
            "-Djdk.virtualThreadScheduler.parallelism=1",
            "-Djdk.virtualThreadScheduler.maxPoolSize=1");
    assertThat(printed).isEqualTo("10000");
  }

  static final class Virtual {
    public static void main(String[] args) throws Exception {
      var executor =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      TBoolean open = new TBoolean();
      TLong passed = new TLong();
      Runnable pass =
          () -> {
            long before = passed.get();
            LockSupport.parkNanos(before % 100 == 0 ? 1 : 0); // lets others run in mid-block
            passed.set(before + 1);
          };
      for (int i = 0; i < 10_000; i++) {
        int failures = i % 500 == 0 ? Interference.UNTIL_CAPTURING : 0;
        executor.execute(
            () -> {
              atomic(() -> await(open.get()));
              Interference.afterFailures(failures, pass);
            });
      }
      untilTrue(() -> Stm.stats().waits() == 10_000);
      open.set(true);
      atomic(() -> await(passed.get() == 10_000));
      System.out.println(passed.get());
    }
  }

  @Test
  @EnabledForJreRange(minVersion = 21)
  void virtualThreadsThatShareASeatKeepTheirTransactionsApart() throws Exception {
    int threads = 200 * Runtime.getRuntime().availableProcessors();
    TLongArray slots = new TLongArray(threads);
    CountDownLatch allInside = new CountDownLatch(threads);
    Stats before = Stm.stats();
    var executor =
        (ExecutorService) Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
    List<Future<?>> tasks = new ArrayList<>();
    for (int i = 0; i < threads; i++) {
      int slot = i;
      Runnable block =
          () -> {
            slots.add(slot, 1);
            allInside.countDown();
            pass(allInside);
            Stm.subtask(() -> counter.add(1)); // which sets the descriptor aside
            slots.add(slot, slots.get(slot));
          };
      tasks.add(
          executor.submit(
              () -> {
                assertThat(Stm.inTransaction()).isFalse();
                Stm.locking(block::run);
                assertThat(Stm.inTransaction()).isFalse();
              }));
    }
    for (Future<?> task : tasks) {
      task.get();
    }
    assertThat(IntStream.range(0, threads).mapToLong(slots::get)).containsOnly(2L);
    assertThat(Stm.stats().minus(before).commits()).isEqualTo(2L * threads);
  }

  @Test
  @SuppressWarnings("deprecation") // getId is what the engine looks threads up by
  void threadsWithTheSameIdKeepTheirTransactionsApart() throws Exception {
    Stats before = Stm.stats();
    CountDownLatch allInside = new CountDownLatch(4);
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < 4; i++) {
      Runnable block =
          () -> {
            long seen = counter.get();
            allInside.countDown();
            pass(allInside);
            counter.set(seen + 1);
          };
      threads.add(
          new Thread(() -> atomic(block)) {
            @Override
            public long getId() {
              return 7;
            }
          });
    }
    threads.forEach(Thread::start);
    for (Thread thread : threads) {
      thread.join();
    }
    assertThat(counter.get()).isEqualTo(4);
    assertThat(Stm.stats().minus(before).commits()).isEqualTo(4);
  }

  @Test
  void aThreadRenewsItsDescriptorAndLosesNothing() {
    Stats before = Stm.stats();
    elsewhere(this::outliveDescriptors);
    assertThat(Stm.stats().minus(before).commits()).isEqualTo(counter.get());
  }

  @Test
  @EnabledForJreRange(minVersion = 21)
  void soDoesAVirtualThread() throws Exception {
    Stats before = Stm.stats();
    var executor =
        (ExecutorService) Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
    executor.submit(this::outliveDescriptors).get();
    assertThat(Stm.stats().minus(before).commits()).isEqualTo(counter.get());
  }

  /** Each commit adds one to the counter. Some are made while a block is set aside. */
  private void outliveDescriptors() {
    TLong pending = new TLong();
    Set<Transaction> used = new HashSet<>();
    Runnable many =
        () -> {
          for (int i = 0; i < 100_000; i++) {
            atomic(
                () -> {
                  counter.add(1);
                  used.add(Transaction.running());
                });
          }
        };
    many.run();
    assertThat(used).hasSizeBetween(2, 100);
    atomic(
        () -> {
          pending.set(7);
          Stm.outside(many::run);
          pending.add(pending.get());
        });
    assertThat(pending.get()).isEqualTo(14);
    assertThat(counter.get()).isEqualTo(200_000);
    counter.add(1); // for the block around them; a lone call is not counted
  }

  @Test
  void threadThatHasEndedIsNotKeptAndItsCommitsStillCount() throws Exception {
    Stats before = Stm.stats();
    Thread thread = new Thread(() -> atomic(() -> counter.add(1)));
    thread.start();
    thread.join();
    WeakReference<Thread> ended = new WeakReference<>(thread);
    thread = null;
    Threads.untilCollected(ended);
    elsewhere(() -> atomic(() -> counter.add(1)));
    assertThat(Stm.stats().minus(before).commits()).isEqualTo(2);
  }

  @Test
  void startsNoThread() throws Exception {
    assertThat(ChildJvm.run(ThreadCount.class)).isEqualTo("0");
  }

  static final class ThreadCount {
    public static void main(String[] args) {
      int before = Thread.getAllStackTraces().size();
      TLong ref = new TLong();
      Interference.capturing(() -> ref.add(snapshot(ref::get)));
      Transactor brief = Transactor.named("brief").withTimeout(Duration.ofMillis(2));
      assertThatThrownBy(() -> brief.atomic(() -> await(ref.get() > 0)))
          .isInstanceOf(TransactionTimeoutException.class);
      System.out.println(Thread.getAllStackTraces().size() - before);
    }
  }
}
