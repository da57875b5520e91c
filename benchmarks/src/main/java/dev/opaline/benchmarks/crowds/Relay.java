package dev.opaline.benchmarks.crowds;

import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.orElse;

import dev.opaline.benchmarks.paired.Load;
import dev.opaline.benchmarks.peers.ScalaStm;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.TDeque;
import dev.opaline.stm.collections.TPriorityQueue;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.sync.TSemaphore;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.concurrent.Semaphore;
import scala.concurrent.stm.Ref;
import scala.concurrent.stm.package$;

/**
 * One item goes back and forth between two queues, each with a crowd of idle takers. An operation
 * is one hand-over: a put, a wake-up, a take, and the taker's return to sleep.
 */
final class Relay implements Load {
  static final List<String> NAMES =
      List.of("queue", "deque", "priorityQueue", "semaphore", "orElse", "async");

  private record Box(Runnable put, ThreadKind.Job take) {}

  private final Contender contender;
  private final Box first;
  private final Semaphore stopped = new Semaphore(0);

  // Only the holder of the item uses these.
  private long deadline;
  private long handOvers;

  Relay(String name, Contender contender, int takers, ThreadKind kind) {
    this.contender = contender;
    first = box(name);
    Box second = box(name);
    Executor pool = Executors.newFixedThreadPool(2);
    for (int i = 0; i < 2 * takers; i++) {
      Box from = i % 2 == 0 ? first : second;
      Box to = i % 2 == 0 ? second : first;
      if (name.equals("async") && contender == Contender.OPALINE) {
        takeAsynchronously(pool, from, to);
      } else {
        kind.start(
            () -> {
              while (true) {
                from.take.run();
                pass(to);
              }
            });
      }
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // if it fails, the turn never ends
  private void takeAsynchronously(Executor pool, Box from, Box to) {
    atomicAsync(pool, () -> from.take.run())
        .thenRun(
            () -> {
              pass(to);
              takeAsynchronously(pool, from, to);
            });
  }

  private void pass(Box to) {
    if (++handOvers % 8 == 0 && System.nanoTime() - deadline > 0) {
      stopped.release();
    } else {
      to.put.run();
    }
  }

  private Box box(String name) {
    if (contender == Contender.SCALASTM) {
      return scalaCount();
    }
    boolean ours = contender == Contender.OPALINE;
    if (name.equals("semaphore")) {
      Semaphore theirs = new Semaphore(0);
      TSemaphore permits = new TSemaphore(0);
      return ours
          ? new Box(permits::release, permits::acquire)
          : new Box(theirs::release, theirs::acquire);
    }
    BlockingQueue<Integer> queue =
        switch (name) {
          case "deque" -> ours ? new TDeque<>() : new LinkedBlockingDeque<>();
          case "priorityQueue" -> ours ? new TPriorityQueue<>() : new PriorityBlockingQueue<>();
          default -> ours ? new TQueue<>() : new LinkedBlockingQueue<>();
        };
    TQueue<Integer> idle = new TQueue<>();
    return new Box(
        () -> queue.add(1),
        ours && name.equals("orElse")
            ? () -> orElse(() -> idle.take(), () -> queue.take())
            : queue::take);
  }

  /** ScalaSTM has no queues. A count is the least that one could be. */
  private static Box scalaCount() {
    Ref<Object> count = ScalaStm.longRefs(1, 0)[0];
    return new Box(
        () -> count.single().transform(value -> (Long) value + 1),
        () ->
            Runs.inScala(
                txn -> {
                  if (ScalaStm.get(count, txn) == 0) {
                    package$.MODULE$.retry(txn);
                  }
                  ScalaStm.add(count, -1, txn);
                  return true;
                }));
  }

  @Override
  public long work(long nanos) throws InterruptedException {
    handOvers = 0;
    deadline = System.nanoTime() + nanos;
    first.put.run();
    stopped.acquire();
    return handOvers;
  }

  @Override
  public double runs() {
    return Runs.of(contender);
  }
}
