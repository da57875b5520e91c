package dev.opaline.benchmarks.collections;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.JDK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;

import clojure.lang.Ref;
import dev.opaline.benchmarks.peers.Clojure;
import dev.opaline.benchmarks.peers.ScalaStm;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.TQueue;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.stream.Stream;
import scala.concurrent.stm.Ref$;
import scala.concurrent.stm.package$;
import scala.reflect.ClassTag$;

/**
 * A contender's bounded queue. The peers' rings tell full from empty by the slot alone, so that
 * their two ends do not conflict either.
 */
interface Pipe {
  int CAPACITY = 1_024;

  void put(Object item) throws InterruptedException;

  Object take() throws InterruptedException;

  static Pipe of(Contender contender) {
    return switch (contender) {
      case OPALINE -> new Standard(new TQueue<>(CAPACITY));
      case JDK -> new Standard(new ArrayBlockingQueue<>(CAPACITY));
      case SCALASTM -> new ScalaRing();
      case CLOJURE -> new ClojureRing();
      default -> throw new IllegalArgumentException(contender + " has no queue");
    };
  }

  /** A {@link BlockingQueue}. */
  record Standard(BlockingQueue<Object> queue) implements Pipe {
    @Override
    public void put(Object item) throws InterruptedException {
      queue.put(item);
    }

    @Override
    public Object take() throws InterruptedException {
      return queue.take();
    }
  }

  /** What the peers' rings share: an end swaps what is in its next slot, once that is possible. */
  abstract class Ring implements Pipe {
    static final Object EMPTY = new Object();

    abstract Object swap(int end, Object replacement);

    @Override
    public void put(Object item) {
      swap(0, item);
    }

    @Override
    public Object take() {
      return swap(1, EMPTY);
    }
  }

  /** It waits with {@code retry}. */
  final class ScalaRing extends Ring {
    private final scala.concurrent.stm.Ref<Object>[] ends = ScalaStm.longRefs(2, 0);
    private final List<scala.concurrent.stm.Ref<Object>> slots =
        Stream.generate(() -> Ref$.MODULE$.make(ClassTag$.MODULE$.Object()))
            .limit(CAPACITY)
            .toList();

    ScalaRing() {
      slots.forEach(slot -> slot.single().set(EMPTY));
    }

    @Override
    Object swap(int end, Object replacement) {
      return ScalaStm.atomic(
          txn -> {
            long position = ScalaStm.get(ends[end], txn);
            Object old = slots.get((int) position % CAPACITY).swap(replacement, txn);
            if ((old == EMPTY) == (replacement == EMPTY)) {
              package$.MODULE$.retry(txn);
            }
            ends[end].set((position + 1) % CAPACITY, txn);
            return old;
          });
    }
  }

  /** Clojure cannot wait in a transaction, so it spins outside one. */
  final class ClojureRing extends Ring {
    private final Ref[] ends = Clojure.longRefs(2, 0);
    private final Ref[] slots =
        Stream.generate(() -> new Ref(EMPTY)).limit(CAPACITY).toArray(Ref[]::new);

    @Override
    Object swap(int end, Object replacement) {
      while ((nextSlot(end).deref() == EMPTY) == (replacement == EMPTY)) {
        Thread.onSpinWait();
      }
      return Clojure.dosync(
          () -> {
            Ref slot = nextSlot(end);
            Object old = slot.deref();
            slot.set(replacement);
            Clojure.add(ends[end], 1);
            return old;
          });
    }

    private Ref nextSlot(int end) {
      return slots[(int) (Clojure.get(ends[end]) % CAPACITY)];
    }
  }
}
