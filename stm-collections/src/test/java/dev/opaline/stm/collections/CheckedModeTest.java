package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.ChildJvm;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.Transactor;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ForkJoinTask;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

/** The mode is chosen when the JVM starts, so the cases run in one of their own. */
class CheckedModeTest {
  @Test
  void itCatchesTheClassicMistakesAndNothingElse() throws Exception {
    assertThat(ChildJvm.run(Cases.class, "-ea", "-Dopaline.check=true")).isEqualTo("done");
  }

  public static final class Cases {
    private static final TLong X = new TLong();

    public static void main(String[] args) {
      trialRuns();
      changesInPlace();
      rightUses();
      tasks();
      initializers();
      System.out.println("done");
    }

    private static int runsOf(Consumer<Block<RuntimeException>> way) {
      int[] runs = {0};
      long before = X.get();
      way.accept(
          () -> {
            X.add(1);
            runs[0]++;
          });
      assertThat(X.get()).isEqualTo(before + 1);
      return runs[0];
    }

    private static void trialRuns() {
      Stats before = Stm.stats();
      ElidedLock lock = new ElidedLock();
      assertThat(runsOf(Stm::atomic)).isEqualTo(2);
      assertThat(runsOf(block -> atomic(() -> atomic(block)))).isEqualTo(2);
      assertThat(runsOf(Transactor.named("once").withMaxAttempts(1)::atomic)).isEqualTo(2);
      assertThat(runsOf(lock::run)).isEqualTo(2);
      assertThat(runsOf(block -> atomicAsync(Runnable::run, block).join())).isEqualTo(2);
      assertThat(runsOf(Stm::locking)).isOne();
      assertThat(runsOf(Stm::irrevocable)).isOne();
      assertThat(runsOf(Stm::tryAtomic)).isOne();
      assertThat(runsOf(block -> locking(() -> subtask(block)))).isOne();
      assertThat(
              runsOf(
                  block ->
                      atomic(
                          () -> {
                            becomeIrrevocable();
                            block.run();
                          })))
          .isOne();
      assertThat(Stm.stats().minus(before).conflicts()).isZero();
      assertThat(lock.stats().fallbacks()).isZero();
    }

    private static void assertCaught(Block<RuntimeException> mistake) {
      assertThatThrownBy(() -> atomic(mistake))
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("changed in place");
    }

    private static List<Integer> list() {
      return new ArrayList<>(List.of(1));
    }

    private static void changesInPlace() {
      TRef<List<Integer>> ref = new TRef<>(list());
      TRef<Map<Integer, List<Integer>>> nested = new TRef<>(Map.of(0, list()));
      TMap<Integer, List<Integer>> map = new TMap<>(Map.of(0, list()));
      TSortedMap<Integer, List<Integer>> sorted = new TSortedMap<>(Map.of(0, list()));
      TList<int[]> arrays = new TList<>(List.of(new int[1]));
      TQueue<List<Integer>> queue = new TQueue<>(List.of(list()));
      TPriorityQueue<int[]> ranked = new TPriorityQueue<>(Arrays::compare);
      ranked.add(new int[1]);

      record Order(Optional<Map<Integer, Integer>> lines) {}
      TMap<Integer, Order> orders = new TMap<>(Map.of(0, new Order(Optional.of(new HashMap<>()))));

      assertCaught(() -> orders.get(0).lines().orElseThrow().put(1, 1));
      assertCaught(() -> ref.get().add(2));
      assertCaught(
          () ->
              ref.update(
                  same -> {
                    same.set(0, 7);
                    return same;
                  }));
      assertCaught(() -> nested.get().get(0).clear());
      assertCaught(() -> map.computeIfAbsent(0, key -> list()).add(2));
      assertCaught(() -> map.values().forEach(List::clear));
      assertCaught(() -> sorted.firstEntry().getValue().add(2));
      TRef<Queue<Integer>> safe = new TRef<>(new ConcurrentLinkedQueue<>());
      assertCaught(() -> safe.get().add(2));
      assertCaught(() -> arrays.get(0)[0]++);
      assertCaught(() -> queue.remove().add(2));
      assertCaught(() -> ranked.remove()[0]++);
      assertThatThrownBy(() -> readOnly(() -> ref.get().clear())).hasMessageContaining("ArrayList");
    }

    private static void rightUses() {
      TRef<List<Integer>> ref = new TRef<>(list());
      TList<Integer> ours = new TList<>();
      TRef<List<Integer>> wrapped = new TRef<>(Collections.synchronizedList(ours));
      TMap<Integer, List<Integer>> map = new TMap<>(Map.of(0, list()));
      atomic(
          () -> {
            ref.set(new ArrayList<>(ref.get()));
            ref.get().add(2);
            wrapped.get().add(2);
            map.computeIfAbsent(1, key -> list()).add(2);
            map.keySet().parallelStream().forEach(X::add);
          });
      assertThat(ref.get()).containsExactly(1, 2);
      assertThat(ours).containsExactly(2);

      TRef<Queue<Integer>> inbox = new TRef<>(new ConcurrentLinkedQueue<>(List.of(1)));
      atomic(
          () -> {
            Queue<Integer> shared = inbox.get();
            elsewhere(() -> shared.poll());
          });

      // The taker of an element may change it, though a losing attempt has seen it too.
      TQueue<List<Integer>> queue = new TQueue<>(List.of(list()));
      atomic(
          () -> {
            if (queue.poll() != null) {
              elsewhere(() -> queue.remove().add(2));
            }
          });
    }

    private static final class Careless {
      static final long FIRST = X.getAndSet(5);
    }

    private static final class Careful {
      static final TMap<String, Integer> UNITS = new TMap<>(Map.of("m", 1));
      static final TSortedSet<String> NAMES = new TSortedSet<>(List.of("m"));

      static {
        outside(() -> UNITS.put("km", 1000));
      }
    }

    private static void initializers() {
      assertThatThrownBy(() -> atomic(() -> Careless.FIRST))
          .rootCause()
          .hasMessageContaining("Careless")
          .hasMessageContaining("outside(");
      assertThat(atomic(() -> Careful.UNITS.get("km") + Careful.NAMES.size())).isEqualTo(1001);
    }

    private static void tasks() {
      ForkJoinPool one = new ForkJoinPool(1);
      ForkJoinTask<?> unrelated = ForkJoinTask.adapt(() -> X.add(1));
      one.submit(() -> locking(() -> unrelated.fork().quietlyJoin())).join();
      assertThat(unrelated.getException()).hasMessageContaining("another task's block");
    }
  }
}
