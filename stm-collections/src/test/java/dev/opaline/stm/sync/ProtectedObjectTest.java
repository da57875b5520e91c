package dev.opaline.stm.sync;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.Access;
import dev.opaline.stm.Computation;
import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Hold;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TBoolean;
import dev.opaline.stm.TInt;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.TransactionInterruptedException;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Transaction;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ProtectedObjectTest {
  private final ProtectedObject object = new ProtectedObject();
  private final TInt count = new TInt();
  private final ProtectedObject.Entry take = object.entry(() -> count.get() > 0);

  private <R> Threads.Task<R> queued(ProtectedObject.Entry entry, Computation<R, ?> call) {
    int before = entry.count();
    var task = spawn(call);
    untilTrue(() -> entry.count() > before);
    return task.parked();
  }

  @Test
  void aBoundedBufferLosesNothingAndEachBodyRunsOnceWithItsGuardTrue() {
    ProtectedObject.Entry put = object.entry(() -> count.get() < 3);
    Deque<Integer> items = new ArrayDeque<>();
    AtomicInteger sum = new AtomicInteger();
    inParallel(
        6,
        thread -> {
          for (int i = 0; i < 1_000; i++) {
            int item = i;
            if (thread % 2 == 0) {
              put.call(
                  () -> {
                    assertThat(items).hasSizeLessThan(3);
                    items.add(item);
                    count.add(1);
                  });
            } else {
              sum.addAndGet(
                  take.call(
                      () -> {
                        count.add(-1);
                        return items.remove();
                      }));
            }
          }
        });
    assertThat(sum).hasValue(3 * 499_500);
  }

  @Test
  void queuedCallsAreServedInOrderAndBeforeAnyNewcomer() {
    for (int round = 0; round < 50; round++) {
      List<Integer> served = new CopyOnWriteArrayList<>();
      var tasks =
          IntStream.range(0, 3)
              .mapToObj(
                  i ->
                      queued(
                          take,
                          () ->
                              take.call(
                                  () -> {
                                    count.add(-1);
                                    return served.add(i);
                                  })))
              .toList();
      object.procedure(() -> count.set(3));
      int left =
          switch (round % 4) {
            case 0 -> object.function(count::get);
            case 1 -> atomic(() -> object.function(count::get));
            case 2 -> locking(() -> object.procedure(count::get));
            default -> atomic(() -> take.tryCall(Duration.ZERO, () -> {})) ? 1 : 0;
          };
      assertThat(left).isZero();
      tasks.forEach(Threads.Task::join);
      assertThat(served).containsExactly(0, 1, 2);
    }
  }

  @Test
  void aGateLetsThreeThroughTogether() {
    TBoolean open = new TBoolean();
    ProtectedObject.Entry[] gate = new ProtectedObject.Entry[1];
    gate[0] = object.entry(() -> open.get() || gate[0].count() == 3);
    Computation<Integer, RuntimeException> pass =
        () ->
            gate[0].call(
                () -> {
                  open.set(gate[0].count() > 0);
                  return gate[0].count();
                });
    for (int round = 0; round < 20; round++) {
      var first = queued(gate[0], pass);
      var second = queued(gate[0], pass);
      assertThat(List.of(pass.compute(), second.join(), first.join())).containsExactly(0, 1, 2);
    }
  }

  @Test
  void aReaderWriterControllerPrefersWriters() {
    TBoolean writing = new TBoolean();
    ProtectedObject.Entry write = object.entry(() -> !writing.get() && count.get() == 0);
    ProtectedObject.Entry read = object.entry(() -> !writing.get() && write.count() == 0);
    read.call(() -> count.add(1));
    var writer = queued(write, () -> write.call(() -> writing.getAndSet(true)));
    var reader = queued(read, () -> read.call(() -> count.getAndSet(1)));
    object.procedure(() -> count.add(-1));
    writer.join();
    assertThat(object.function(read::count)).isOne();
    object.procedure(() -> writing.set(false));
    assertThat(reader.join()).isZero();
  }

  @Test
  void aCallThatGivesUpLeavesItsQueueAndGuardsAreEvaluatedAgain() {
    ProtectedObject.Entry idle = object.entry(() -> take.count() == 0);
    var first = queued(take, () -> take.call(() -> "ran"));
    var waiting = queued(idle, () -> idle.call(() -> "idle"));
    assertThat(take.tryCall(Duration.ofMillis(2), () -> count.set(9))).isFalse();
    assertThat(take.count()).isOne();
    first.thread().interrupt();
    assertThatThrownBy(first::join).isInstanceOf(TransactionInterruptedException.class);
    assertThat(waiting.join() + count.get()).isEqualTo("idle0");
  }

  @Test
  void aTimedCallRanWhollyOrNotAtAll() {
    AtomicInteger ran = new AtomicInteger();
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 2_000; i++) {
            if (thread == 0) {
              object.procedure(() -> count.add(1));
            } else if (take.tryCall(Duration.ofNanos(i * 10L), () -> count.add(-1))) {
              ran.incrementAndGet();
            }
          }
        });
    assertThat(List.of(ran.get() + count.get(), take.count())).containsExactly(2_000, 0);
  }

  @Test
  void theExceptionOfABodyOrAGuardGoesToItsOwnCaller() {
    ProtectedObject.Entry faulty = object.entry(() -> 1 / (1 - count.get()) < 0);
    var failing =
        queued(
            take,
            () ->
                take.<Object, IOException>call(
                    () -> {
                      count.set(7);
                      throw new IOException();
                    }));
    var guarded = queued(faulty, () -> faulty.call(() -> 0));
    var next = queued(take, () -> take.call(count::get));
    object.procedure(() -> count.set(1));
    assertThatThrownBy(failing::join).isInstanceOf(IOException.class);
    assertThatThrownBy(guarded::join).isInstanceOf(ArithmeticException.class);
    assertThat(next.join() + faulty.count() + take.count()).isOne();
    assertThatThrownBy(
            () ->
                object.procedure(
                    () -> {
                      afterCommit(
                          () -> {
                            throw new ArithmeticException();
                          });
                      return "done";
                    }))
        .isInstanceOfSatisfying(
            PostCommitException.class, e -> assertThat(e.result()).isEqualTo("done"));
  }

  @Test
  void functionsRunSideBySideButNotBesideAProcedure() {
    var procedure =
        object.function(
            () -> {
              assertThat(elsewhere(() -> object.function(count::get))).isZero();
              return spawn(() -> object.procedure(() -> {})).parked();
            });
    procedure.join();
  }

  @Test
  void aBodyMayCallItsOwnObjectUnlessThatCouldBlock() {
    var waiter = queued(take, () -> take.call(count::get));
    object.procedure(
        () -> {
          object.procedure(() -> count.add(1));
          object.procedure(() -> count.add(object.function(count::get)));
          assertThatIllegalStateException()
              .isThrownBy(() -> take.call(() -> {}))
              .withMessageContaining("own protected object");
        });
    assertThat(waiter.join()).isEqualTo(2);
    assertThatIllegalStateException().isThrownBy(() -> object.function(() -> take.call(() -> 1)));
    assertThatIllegalStateException().isThrownBy(() -> object.function(() -> count.getAndSet(1)));
    assertThatIllegalStateException()
        .isThrownBy(() -> object.procedure(() -> await(count.get() > 5)));
  }

  @Test
  void entriesComposeWithOrElse() {
    ProtectedObject other = new ProtectedObject();
    TBoolean ready = new TBoolean();
    ProtectedObject.Entry signal = other.entry(() -> other.function(ready::get));
    var chooser =
        spawn(() -> orElse(() -> take.call(() -> "item"), () -> signal.call(() -> "signal")))
            .parked();
    other.procedure(() -> ready.set(true));
    assertThat(chooser.join()).isEqualTo("signal");
  }

  @Test
  void functionsInTasksRunSideBySideToo() {
    locking(
        () -> object.function(() -> elsewhere(() -> locking(() -> object.function(count::get)))));
    assertThat(take.count()).isZero();
  }

  @Test
  void aBodyThatHasBegunOutlastsItsTimeoutAndAnInterrupt() {
    TLong other = new TLong();
    count.set(1);
    Hold hold = Access.take(other);
    var caller =
        spawn(
                () ->
                    take.tryCall(
                        Duration.ZERO,
                        () -> {
                          Thread.currentThread().interrupt();
                          other.set(1);
                        }))
            .parked();
    hold.release();
    assertThat(caller.join()).isTrue();
  }

  @Test
  void aHolderThatGivesUpLeavesItsQueueEvenThroughADeadlock() {
    TLong held = new TLong();
    var holder =
        queued(
            take,
            () -> {
              Hold hold = Access.take(held);
              try {
                return take.call(() -> 0);
              } finally {
                hold.release();
              }
            });
    var inside = spawn(() -> object.procedure(() -> held.set(1))).parked();
    holder.thread().interrupt();
    assertThatThrownBy(holder::join).isInstanceOf(TransactionInterruptedException.class);
    assertThatThrownBy(inside::join).isInstanceOf(DeadlockException.class);
    assertThat(take.count()).isZero();
  }

  @Test
  void aCallerWhoseRowsLimitItsWaitsStillLeavesItsQueue() {
    Pause inside = new Pause();
    var caller =
        queued(
            take,
            () ->
                Stm.locking(
                    () -> {
                      BlockRunner.get()
                          .callOf(Transaction.acquire())
                          .limits()
                          .limitEachWait(Duration.ZERO);
                      return Stm.outside(() -> take.call(() -> 0));
                    }));
    inside.start(() -> object.procedure(inside::here));

    caller.thread().interrupt();
    Threads.untilTrue(
        () ->
            caller.future().isDone()
                || Stream.of(caller.thread().getStackTrace())
                    .anyMatch(frame -> frame.getMethodName().equals("irrevocable")));
    caller.parked();
    inside.finish();

    assertThatThrownBy(caller::join).isInstanceOf(TransactionInterruptedException.class);
    assertThat(take.count()).isZero();
  }

  @Test
  void aDeadlockWithTheCallThatIsDueIsFound() {
    TLong held = new TLong();
    var due = queued(take, () -> take.call(() -> held.getAndSet(1)));
    Hold hold = Access.take(held);
    object.procedure(() -> count.set(1));
    Throwable own = catchThrowable(() -> atomic(() -> object.procedure(() -> {})));
    hold.release();
    assertThat(Stream.of(own, catchThrowable(due::join)).filter(Objects::nonNull))
        .singleElement()
        .isInstanceOf(DeadlockException.class);
  }

  @Test
  void aCallInABlockDoesNotSleepWhileAGuardWaitsToCountIt() {
    ProtectedObject barrier = new ProtectedObject();
    ProtectedObject.Entry arrive = barrier.entry(() -> count.get() > 0);
    ProtectedObject.Entry open = barrier.entry(() -> arrive.count() == 3 || count.get() > 0);
    var opener = spawn(() -> open.call(() -> {})).parked();

    assertThatThrownBy(() -> orElse(() -> arrive.call(() -> {}), () -> await(count.get() > 5)))
        .hasMessageContaining("takes no place in the queue");
    assertThat(orElse(() -> arrive.call(() -> "in"), () -> "not now")).isEqualTo("not now");
    assertThat(atomic(() -> arrive.tryCall(Duration.ofMillis(1), () -> {}))).isFalse();
    count.set(1);
    opener.join();
  }

  @Test
  void aGuardThatNobodyWaitsAtDoesNotStopIt() {
    ProtectedObject book = new ProtectedObject();
    ProtectedObject.Entry write = book.entry(() -> count.get() > 0);
    book.entry(() -> write.count() > 0); // which nobody calls

    var writer = spawn(() -> atomic(() -> write.call(() -> "written"))).parked();
    count.set(1);
    assertThat(writer.join()).isEqualTo("written");
  }
}
