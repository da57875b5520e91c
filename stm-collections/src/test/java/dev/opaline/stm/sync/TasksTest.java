package dev.opaline.stm.sync;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.ChildJvm;
import dev.opaline.stm.Hold;
import dev.opaline.stm.TInt;
import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSortedMap;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntConsumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;

class TasksTest {
  private final ExecutorService pool = Executors.newCachedThreadPool();
  private final TLong x = new TLong();

  @AfterEach
  void stop() {
    pool.shutdownNow();
  }

  @Test
  void aTaskStartsWhenItsSpawnerCommitsAndNeverIfThatIsUndone() {
    List<Runnable> submitted = new ArrayList<>();
    List<TPromise<Long>> promises = new ArrayList<>();
    locking(
        () -> {
          tryAtomic(
              () -> {
                promises.add(Tasks.spawn(submitted::add, () -> x.get()));
                abort(1);
              });
          promises.add(Tasks.spawn(submitted::add, () -> x.get()));
          x.set(4);
          assertThat(submitted).isEmpty();
        });
    assertThat(submitted).hasSize(1).allSatisfy(Runnable::run);
    assertThat(promises.get(0).isCancelled()).isTrue();
    assertThat(promises.get(1).join()).isEqualTo(4);
  }

  @Test
  void aFailureUndoesTheTaskAndReachesItsPromise() {
    Block<IOException> failing =
        () -> {
          x.set(1);
          throw new IOException();
        };
    assertThatThrownBy(Tasks.spawn(pool, failing)::join).hasCauseInstanceOf(IOException.class);
    long seen =
        locking(
            () -> {
              TPromise<Long> child = subtask(() -> Tasks.spawn(pool, () -> x.get()));
              return subtask(child::join);
            });
    assertThat(seen).isZero();
    pool.shutdown();
    assertThatThrownBy(() -> Tasks.spawn(pool, failing))
        .isInstanceOf(RejectedExecutionException.class);
  }

  @Test
  void aReservedDeviceKeepsATasksOperationsTogetherAndAFairOneDoesNot() {
    StringBuilder text = new StringBuilder();
    Device<StringBuilder> device = new Device<>(text);
    var other =
        locking(
            () -> {
              device.run(out -> out.append("a"));
              elsewhere(() -> device.run(out -> out.append("-")));
              device.reserve().append("b");
              var waiting = spawn(() -> device.run(out -> out.append("+"))).parked();
              device.run(out -> out.append("c"));
              device.reserve().append("d");
              return waiting;
            });
    other.join();
    assertThat(text).hasToString("a-bcd+");
    assertThatIllegalStateException().isThrownBy(device::reserve);
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(() -> device.run(out -> out.append("x"))));
  }

  @Test
  void tasksThatChangeOneCollectionQueueUpWithoutDeadlock() {
    Map<Integer, Integer> map = new TMap<>();
    Map<Integer, Integer> sorted = new TSortedMap<>();
    List<Integer> list = new TList<>();
    Queue<Integer> queue = new TQueue<>();
    List<IntConsumer> changes =
        List.of(
            i -> map.merge(i % 200, 1, Integer::sum),
            i -> sorted.merge(i % 200, 1, Integer::sum),
            list::add,
            queue::add);
    inParallel(
        3,
        thread ->
            changes.forEach(
                change -> IntStream.range(0, 1_000).forEach(i -> locking(() -> change.accept(i)))));
    assertThat(map).isEqualTo(sorted).hasSize(200).containsEntry(7, 15);
    assertThat(list).hasSameSizeAs(queue).hasSize(3_000);
  }

  @Test
  void aCollectionThatAParentHoldsSharesItsFateAsAWhole() {
    Map<Integer, Integer> held = new TMap<>();
    Map<Integer, Integer> free = new TMap<>();
    Block<IOException> task =
        () -> {
          held.put(-1, 0);
          subtask(
              () ->
                  IntStream.range(0, 100)
                      .forEach(
                          i -> {
                            held.put(i, i);
                            free.put(i, i);
                          }));
          assertThat(held).hasSize(101);
          throw new IOException();
        };
    assertThatThrownBy(() -> locking(task)).isInstanceOf(IOException.class);
    assertThat(held + " " + held.size() + " " + free.size()).isEqualTo("{} 0 100");
  }

  @Test
  @EnabledForJreRange(minVersion = 21)
  void everyModelWorksOnVirtualThreadsWithOneCarrier() throws Exception {
    assertThat(
            ChildJvm.run(
                Virtual.class,
                "-Djdk.virtualThreadScheduler.parallelism=1",
                "-Djdk.virtualThreadScheduler.maxPoolSize=1"))
        .isEqualTo("600 200");
  }

  static final class Virtual {
    public static void main(String[] args) throws Exception {
      var executor =
          (ExecutorService)
              Executors.class.getMethod("newVirtualThreadPerTaskExecutor").invoke(null);
      TLong total = new TLong();
      TInt turn = new TInt();
      TBarrier barrier = new TBarrier(200);
      Channel<TLong> channel = Channel.moving();
      ProtectedObject object = new ProtectedObject();
      ProtectedObject.Entry entry = object.entry(() -> turn.get() >= 0);
      Runnable raise =
          () -> {
            long before = total.getForUpdate();
            LockSupport.parkNanos(1); // lets others run
            total.set(before + 1);
          };
      Callable<Object> party =
          () -> {
            barrier.await();
            Hold hold = Access.take(total);
            raise.run();
            hold.release();
            Tasks.spawn(executor, () -> subtask(raise::run)).join();
            entry.call(raise::run);
            channel.send(new TLong(1));
            turn.add((int) channel.receive().get());
            return true;
          };
      for (Future<Object> each : executor.invokeAll(Collections.nCopies(200, party))) {
        each.get();
      }
      System.out.println(total.get() + " " + turn.get());
    }
  }
}
