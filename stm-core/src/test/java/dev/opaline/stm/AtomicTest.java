package dev.opaline.stm;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class AtomicTest {
  private final TLong a = new TLong(1);
  private final TLong b = new TLong(1);
  private final AtomicInteger runs = new AtomicInteger();

  @Test
  void showsWritesToItselfAtOnceAndToOthersAtCommit() {
    long seen =
        atomic(
            () -> {
              a.set(5);
              b.add(2);
              assertThat(elsewhere(() -> a.get() + b.get())).isEqualTo(2);
              return a.get() + b.get();
            });
    assertThat(seen).isEqualTo(8);
    assertThat(elsewhere(() -> a.get() + b.get())).isEqualTo(8);
  }

  @Test
  void takesAllThreeShapes() {
    Runnable runnable = () -> a.add(1);
    atomic(runnable);
    atomic(() -> a.add(1));
    assertThat(atomic(a::get)).isEqualTo(3);
  }

  @Test
  void passesACheckedExceptionThroughAndUndoesTheWrites() {
    IOException failure = new IOException();
    try {
      atomic(
          () -> {
            a.set(9);
            throw failure;
          });
      throw new AssertionError("no exception");
    } catch (IOException e) {
      assertThat(e).isSameAs(failure);
    }
    assertThat(a.get()).isEqualTo(1);
  }

  @Test
  @Tag("optimistic")
  void losesNoUpdateThatCameBetweenReadAndCommit() {
    atomic(
        () -> {
          long value = a.get();
          onFirstRun(() -> a.add(10));
          a.set(value + 1);
        });
    assertThat(a.get()).isEqualTo(12);
    assertThat(runs).hasValue(2);
  }

  @Test
  @Tag("optimistic")
  void allowsNoWriteSkew() {
    atomic(
        () -> {
          boolean enough = a.get() + b.get() == 2;
          onFirstRun(() -> b.set(0));
          if (enough) {
            a.set(0);
          }
        });
    assertThat(a.get() + b.get()).isEqualTo(1);
  }

  @Test
  @Tag("optimistic")
  void neverShowsAnAttemptHalfOfACommit() {
    List<Long> differences = new ArrayList<>();
    atomic(
        () -> {
          long first = a.get();
          onFirstRun(this::raiseBoth);
          differences.add(b.get() - first);
        });
    assertThat(differences).containsExactly(0L);
    assertThat(runs).hasValue(2);
  }

  @Test
  void extendsItsReadVersionInsteadOfRunningAgain() {
    long sum =
        atomic(
            () -> {
              long first = a.get();
              onFirstRun(() -> b.set(7));
              return first + b.get();
            });
    assertThat(sum).isEqualTo(8);
    assertThat(runs).hasValue(1);
  }

  @Test
  @Tag("optimistic")
  void addsToWhateverIsThereAtCommit() {
    atomic(
        () -> {
          a.add(1);
          onFirstRun(() -> a.set(100));
        });
    assertThat(a.get()).isEqualTo(101);
    assertThat(runs).hasValue(1);
  }

  @Test
  @Tag("optimistic")
  void readingAfterAnAddIsARead() {
    long seen =
        atomic(
            () -> {
              a.add(1);
              long value = a.get();
              onFirstRun(() -> a.set(100));
              return value;
            });
    assertThat(seen).isEqualTo(101);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  @Tag("optimistic")
  void neverCommitsAnAttemptThatCaughtOrWrappedAConflict(boolean wraps) {
    TLong marks = new TLong();
    atomic(
        () -> {
          a.get();
          onFirstRun(this::raiseBoth);
          try {
            b.get();
          } catch (Throwable signal) {
            marks.add(100);
            if (wraps) {
              throw new IllegalStateException(signal);
            }
          }
          marks.add(1);
        });
    assertThat(marks.get()).isEqualTo(1);
  }

  @Test
  void leavesARefMadeInAnUndoneBlockAtItsFirstValue() {
    AtomicReference<TRef<String>> made = new AtomicReference<>();
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                atomic(
                    () -> {
                      made.set(new TRef<>("first"));
                      made.get().set("second");
                      throw new IllegalStateException();
                    }));
    assertThat(made.get().get()).isEqualTo("first");
  }

  @Test
  void countsEveryIncrementOfManyThreadsByEveryRoute() {
    inParallel(
        8,
        thread -> {
          for (int i = 0; i < 10_000; i++) {
            atomic(() -> a.set(a.get() + 1));
            atomic(() -> a.add(1));
            a.add(1);
            a.update(value -> value + 1);
          }
        });
    assertThat(a.get()).isEqualTo(1 + 8 * 40_000);
    assertClean(a);
  }

  @Test
  @Tag("optimistic")
  void countsCommitsAndConflicts() {
    Stats before = Stm.stats();
    losesNoUpdateThatCameBetweenReadAndCommit();
    elsewhere(() -> atomic(a::get));
    Stats stats = Stm.stats().minus(before);
    assertThat(stats).hasToString("Stats[commits=2, conflicts=1, waits=0, escalations=0]");
  }

  @Test
  void searchesOfATreeThatOthersRotateMeetNoImpossibleState() {
    record Node(int key, TRef<Node> left, TRef<Node> right) {}
    TRef<Node> root = new TRef<>();
    for (int key = 0; key < 16; key++) {
      root.set(new Node(key, new TRef<>(root.get()), new TRef<>()));
    }
    Runnable rotate =
        () -> {
          boolean right = ThreadLocalRandom.current().nextBoolean();
          Node top = root.get();
          TRef<Node> down = right ? top.left : top.right;
          Node child = down.get();
          if (child != null) {
            down.set((right ? child.right : child.left).getAndSet(top));
            root.set(child);
          }
        };
    AtomicInteger impossible = new AtomicInteger();
    Runnable search =
        () -> {
          int key = ThreadLocalRandom.current().nextInt(16);
          Node node = root.get();
          for (int steps = 0; node != null && node.key != key && steps < 16; steps++) {
            node = (key < node.key ? node.left : node.right).get();
          }
          if (node == null || node.key != key) {
            impossible.incrementAndGet();
          }
        };
    Threads.whileRepeating(
        2, () -> atomic(rotate), () -> IntStream.range(0, 300_000).forEach(i -> atomic(search)));
    assertThat(impossible).hasValue(0);
  }

  private void raiseBoth() {
    atomic(
        () -> {
          a.add(1);
          b.add(1);
        });
  }

  private void onFirstRun(Runnable interference) {
    if (runs.incrementAndGet() == 1) {
      elsewhere(interference::run);
    }
  }

  @Test
  @Tag("optimistic")
  void noticesAChangeToAnyOfVeryManyReadsEvenAmongMillionsOfRepeats() {
    TLongArray cells = new TLongArray(10_000);
    for (int repeats : new int[] {1, 450}) {
      for (int changed : new int[] {0, 4_095, 4_096, 9_999}) {
        AtomicInteger attempts = new AtomicInteger();
        atomic(
            () -> {
              IntStream.range(0, repeats * 10_000).forEach(i -> cells.get(i / repeats));
              new TLong().set(1);
              if (attempts.incrementAndGet() == 1) {
                elsewhere(() -> cells.add(changed, 1));
              }
            });
        assertThat(attempts).hasValue(2);
      }
    }
  }

  @Test
  void manyWritesThatReadNothingAndRepeatCommitInOrder() {
    SplittableRandom random = new SplittableRandom(3);
    for (int count : new int[] {9, 40, 1_023, 1_025, 5_000}) {
      for (int ending = 0; ending < 4; ending++) {
        TLongArray refs = new TLongArray(30);
        TRef<Integer> last = new TRef<>(-1);
        long[] model = new long[30];
        int way = ending;
        atomic(
            () -> {
              for (int i = 0; i < count; i++) {
                int at = random.nextInt(30);
                last.set(i);
                if (random.nextInt(5) == 0) {
                  refs.set(at, i);
                  model[at] = i;
                } else {
                  refs.add(at, i);
                  model[at] += i;
                }
              }
              switch (way) {
                case 0 -> assertThat(refs.toArray()).isEqualTo(model);
                case 1 ->
                    tryAtomic(
                        () -> {
                          refs.add(0, 1);
                          abort(0);
                        });
                case 2 -> defer(() -> {});
                default -> {}
              }
            });
        assertThat(refs.toArray()).isEqualTo(model);
        assertThat(last.get()).isEqualTo(count - 1);
      }
    }
  }
}
