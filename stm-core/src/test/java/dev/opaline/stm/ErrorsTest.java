package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A full stack or heap, at whatever step it strikes, leaves nothing held and no half commit. */
class ErrorsTest {
  @ParameterizedTest
  @ValueSource(strings = {"-Xint", "-XX:TieredStopAtLevel=1", "-Xmixed"})
  void stackOverflowAtEveryStep(String compiler) throws Exception {
    assertThat(ChildJvm.run(FullStack.class, compiler, "-Xss256k")).isEqualTo("clean");
  }

  /** A compare-and-set that stays interpreted is the deepest step, so the stack overflows there. */
  @Test
  void captureThatOverflowsLosesNoSleeper() throws Exception {
    String[] flags = {
      "-Xss256k",
      "-Xbatch",
      "-XX:CompileCommand=quiet",
      "-XX:CompileCommand=exclude,*::compareAndSet"
    };
    assertThat(ChildJvm.run(HalfCaptured.class, flags)).isEqualTo("woken");
  }

  @Test
  void fullHeap() throws Exception {
    assertThat(ChildJvm.run(FullHeap.class, "-Xmx48m")).isEqualTo("clean");
  }

  @Test
  void nextJobOfAPooledThreadIsInNoTransaction() throws Exception {
    TLong a = new TLong();
    Transactor limited = Transactor.named("t").withTimeout(Duration.ZERO).withMaxAttempts(1);
    List<Runnable> endings =
        List.of(
            () -> atomic(a::get),
            () -> atomic(() -> a.set(1 / a.get())),
            () -> snapshot(() -> a.set(1)),
            () -> atomic(() -> await(false)),
            () -> atomic(() -> afterCommit(Stm::retry)),
            () -> limited.atomic(() -> await(a.get() > 0)),
            () -> limited.atomic(Interference::conflict),
            () -> Interference.capturing(() -> a.set(1 / a.get())),
            () -> nestForever(a),
            () -> {
              Thread.currentThread().interrupt();
              atomic(() -> await(a.get() > 0));
            });
    ExecutorService pool = Executors.newSingleThreadExecutor();
    try {
      for (Runnable ending : endings) {
        pool.submit(() -> catchThrowable(ending::run)).get();
        assertThat(pool.submit(Stm::inTransaction).get()).isFalse();
        assertThat(pool.submit(() -> atomic(() -> a.getAndSet(0))).get()).isZero();
        assertClean(a);
      }
    } finally {
      pool.shutdownNow();
    }
  }

  private static void nestForever(TLong ref) {
    atomic(
        () -> {
          ref.add(1);
          nestForever(ref);
        });
  }

  /** Overflows the stack, then tries an operation in every frame on the way back. */
  static final class FullStack {
    private static final TLong from = new TLong();
    private static final TLong to = new TLong();
    private static final TLong single = new TLong();
    private static long successes;

    public static void main(String[] args) {
      Runnable move =
          () -> {
            from.set(from.get() - 1);
            atomic(() -> to.add(1));
          };
      var sleeper = spawn(() -> atomic(() -> await(from.get() > 0)));
      check(to, () -> atomic(move));
      check(to, () -> Interference.capturing(move));
      check(single, () -> single.add(1));
      for (int round = 0; round < 20; round++) {
        long before = to.get();
        successes = 0;
        try {
          atomic(() -> dive(() -> atomic(move)));
          assertThat(to.get() - before).isEqualTo(successes);
        } catch (StackOverflowError couldNotUndo) {
          assertThat(to.get()).isEqualTo(before);
        }
        assertThat(from.get() + to.get()).isZero();
      }
      from.set(1);
      sleeper.join();
      assertClean(from, to, single);
      System.out.println("clean");
    }

    private static void check(TLong counter, Runnable increment) {
      for (int round = 0; round < 20; round++) {
        increment.run(); // loads and links while there is room
        long before = counter.get();
        successes = 0;
        dive(increment);
        assertThat(inTransaction()).isFalse();
        assertThat(elsewhere(() -> counter.update(value -> value)) - before).isEqualTo(successes);
        assertThat(from.get() + to.get()).isZero();
      }
    }

    /** Returns how many frames in a row have had room for the operation. */
    @SuppressWarnings("InfiniteRecursion") // on purpose
    private static int dive(Runnable operation) {
      int streak = 0;
      try {
        streak = dive(operation);
        if (streak < 10) {
          operation.run();
          successes++;
        }
        return streak + 1;
      } catch (StackOverflowError e) {
        return streak;
      }
    }
  }

  /** Has a sleeper begin to wait for each ref that a block is part of the way to capturing. */
  static final class HalfCaptured {
    private static final TLong[] refs =
        Stream.generate(TLong::new).limit(2_000).toArray(TLong[]::new);
    private static int tried;

    public static void main(String[] args) {
      List<Threads.Task<Void>> sleepers = new ArrayList<>();
      Interference.capturing(() -> Arrays.stream(refs).forEach(TLong::get)); // has it compiled
      Interference.capturing(
          () -> {
            dive();
            for (TLong ref : Arrays.copyOf(refs, tried)) {
              sleepers.add(spawn(() -> atomic(() -> await(ref.get() > 0))).parked());
            }
          });
      Arrays.stream(refs).forEach(ref -> ref.set(1));
      sleepers.forEach(Threads.Task::join);
      assertClean(refs);
      System.out.println("woken");
    }

    @SuppressWarnings("InfiniteRecursion") // on purpose
    private static void dive() {
      try {
        dive();
      } catch (StackOverflowError e) {
        refs[tried++].get();
      }
    }
  }

  static final class FullHeap {
    public static void main(String[] args) {
      TLong a = new TLong();
      Runnable endless =
          () -> {
            a.set(a.get() + 1);
            while (a.get() > 0) {
              new TLong().add(1);
            }
          };
      assertThatThrownBy(() -> atomic(endless)).isInstanceOf(OutOfMemoryError.class);
      assertThatThrownBy(() -> Interference.capturing(endless))
          .isInstanceOf(OutOfMemoryError.class);
      assertClean(a);
      assertThat(elsewhere(() -> a.getAndSet(5))).isZero();

      // Memory follows the objects touched, not the number of accesses.
      atomic(
          () -> {
            a.set(0);
            atomic(() -> IntStream.range(0, 5_000_000).forEach(i -> atomic(() -> a.add(1))));
          });
      assertThat(a.get()).isEqualTo(5_000_000);
      System.out.println("clean");
    }
  }
}
