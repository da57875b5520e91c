package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Threads.spawn;
import static java.util.concurrent.TimeUnit.DAYS;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.MINUTES;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.TransactionTimeoutException;
import dev.opaline.stm.Transactor;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.function.Function;
import org.junit.jupiter.api.Test;

class BlockingTest {
  private final TQueue<String> queue = new TQueue<>(1);
  private final TDeque<String> deque = new TDeque<>();
  private final TPriorityQueue<String> heap = new TPriorityQueue<>();

  @Test
  void takeAndPutWaitAndComposeWithOrElse() throws InterruptedException {
    var either = spawn(() -> orElse(() -> queue.take(), () -> deque.takeLast())).parked();
    deque.add("second");
    assertThat(either.join()).isEqualTo("second");

    queue.put("full");
    heap.put("waiting");
    var mover = spawn(() -> atomic(() -> queue.put(heap.take()))).parked();
    assertThat(heap).containsExactly("waiting");
    assertThat(queue.take()).isEqualTo("full");
    mover.join();
    assertThat(queue).containsExactly("waiting");
  }

  @Test
  void timedCallThatExpiresReturnsItsUsualResultInsideABlockToo() throws InterruptedException {
    queue.add("full");
    Computation<String, InterruptedException> calls =
        () -> {
          deque.addFirst("kept");
          return queue.offer("more", 20, MILLISECONDS)
              + " "
              + heap.poll(20, MILLISECONDS)
              + " "
              + heap.poll(-1, DAYS);
        };
    assertThat(calls.compute()).isEqualTo("false null null");
    long start = System.nanoTime();
    assertThat(atomic(calls)).isEqualTo("false null null");
    assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(MILLISECONDS.toNanos(20));
    assertThat(deque).containsExactly("kept", "kept");
  }

  @Test
  void timedCallReturnsAsSoonAsItCan() {
    var alone = spawn(() -> queue.poll(1, DAYS)).parked();
    var inBlock = spawn(() -> atomic(() -> heap.poll(1, DAYS))).parked();
    queue.add("a");
    heap.add("b");
    assertThat(alone.join() + inBlock.join()).isEqualTo("ab");
  }

  @Test
  void blocksOwnTimeoutOutranksALongerOneOfTheCall() {
    Transactor brief = Transactor.named("brief").withTimeout(Duration.ofMillis(5));
    assertThatThrownBy(() -> brief.atomic(() -> queue.poll(1, DAYS)))
        .isInstanceOf(TransactionTimeoutException.class);
  }

  @Test
  void interruptFollowsTheJdkOutsideABlockAndTheEngineInside() {
    Function<Block<?>, String> interrupted =
        call -> {
          var task =
              spawn(
                  () ->
                      catchThrowable(call::execute).getClass().getSimpleName()
                          + " "
                          + Thread.interrupted());
          task.parked().thread().interrupt();
          return task.join();
        };
    assertThat(interrupted.apply(queue::take)).isEqualTo("InterruptedException false");
    assertThat(interrupted.apply(() -> heap.poll(1, DAYS))).isEqualTo("InterruptedException false");
    assertThat(interrupted.apply(() -> atomic(() -> deque.takeFirst())))
        .isEqualTo("TransactionInterruptedException true");

    Thread.currentThread().interrupt();
    assertThat(queue.offer("a")).isTrue();
    assertThatThrownBy(queue::take).isInstanceOf(InterruptedException.class);
    assertThat(queue).containsExactly("a");
  }

  @Test
  void interruptThatRacesATakeLosesNoItem() {
    for (int i = 0; i < 300; i++) {
      var taker =
          spawn(
              () -> {
                try {
                  return queue.take();
                } catch (InterruptedException e) {
                  return null;
                }
              });
      queue.add("item");
      taker.thread().interrupt();
      assertThat(Arrays.asList(taker.join(), queue.poll())).containsExactlyInAnyOrder("item", null);
    }
  }

  @Test
  void drainToLosesNothingThatTheTargetRefuses() {
    deque.addAll(List.of("a", "b", "c"));
    assertThatIllegalStateException().isThrownBy(() -> deque.drainTo(queue));
    assertThat(queue).isEmpty();
    Queue<String> plain = new ArrayBlockingQueue<>(1);
    assertThatIllegalStateException().isThrownBy(() -> deque.drainTo(plain));
    assertThat(plain).containsExactly("a");
    assertThat(deque).containsExactly("b", "c");
    assertThat(deque.drainTo(heap, 1) + deque.drainTo(heap)).isEqualTo(2);
    assertThatIllegalArgumentException().isThrownBy(() -> heap.drainTo(heap));
  }

  @Test
  void servesAThreadPool() throws Exception {
    ExecutorService pool = new ThreadPoolExecutor(2, 2, 0, SECONDS, new TQueue<>());
    try {
      List<Callable<Integer>> jobs = Collections.nCopies(500, () -> 1);
      assertThat(pool.invokeAll(jobs)).allMatch(Future::isDone);
    } finally {
      pool.shutdown();
    }
    assertThat(pool.awaitTermination(1, MINUTES)).isTrue();
  }

  @Test
  void priorityQueueKeepsEqualElementsInOrder() {
    TPriorityQueue<String> byLength = new TPriorityQueue<>(Comparator.comparingInt(String::length));
    byLength.addAll(List.of("ccc", "z", "bb", "a", "m"));
    assertThat(new TPriorityQueue<>(byLength)).containsExactly("z", "a", "m", "bb", "ccc");
  }

  @Test
  void elementsThatADrainCouldNotDeliverKeepTheirPlaceAmongEquals() {
    BlockingQueue<String> queue = new TPriorityQueue<>(Comparator.comparing(String::length));
    queue.addAll(List.of("a", "b", "c"));
    assertThatThrownBy(() -> queue.drainTo(List.of(), 2))
        .isInstanceOf(UnsupportedOperationException.class);
    assertThat(queue).containsExactly("a", "b", "c");
  }
}
