package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SnapshotTest {
  private final TLong a = new TLong(1);
  private final TRef<String> text = new TRef<>("old");
  private final AtomicInteger runs = new AtomicInteger();

  @Test
  void runsOnceOnTheStateAtItsStartWhileWritersCarryOn() {
    a.set(2);
    String seen =
        snapshot(
            () -> {
              runs.incrementAndGet();
              for (int i = 0; i < 3; i++) {
                elsewhere(() -> a.add(10));
                elsewhere(() -> atomic(() -> text.set(text.get() + "er")));
              }
              return a.get() + text.get();
            });
    assertThat(seen).isEqualTo("2old");
    assertThat(runs).hasValue(1);
    assertThat(a.get()).isEqualTo(32);
    assertClean(a, text);
  }

  @Test
  void overlappingSnapshotsEachKeepTheirOwnState() {
    assertThat(overlap(4)).containsExactly(1L, 2L, 3L, 4L);
  }

  private List<Long> overlap(int more) {
    if (more == 0) {
      return new ArrayList<>();
    }
    return snapshot(
        () -> {
          elsewhere(() -> a.add(1));
          List<Long> seen = elsewhere(() -> overlap(more - 1));
          seen.add(0, a.get());
          return seen;
        });
  }

  @Test
  void sumsAHundredThousandAccountsExactlyDuringEndlessTransfers() {
    TLongArray accounts = new TLongArray(100_000);
    Runnable transfer =
        () -> {
          accounts.add(ThreadLocalRandom.current().nextInt(100_000), -5);
          accounts.add(ThreadLocalRandom.current().nextInt(100_000), 5);
        };
    Computation<Long, RuntimeException> sum =
        () -> {
          runs.incrementAndGet();
          return IntStream.range(0, accounts.length()).mapToLong(accounts::get).sum();
        };
    Threads.whileRepeating(
        2,
        () -> atomic(transfer),
        () -> {
          for (int i = 0; i < 10; i++) {
            assertThat(snapshot(sum)).isZero();
            assertThat(runs.getAndSet(0)).isEqualTo(1);
            assertThat(atomic(sum)).isZero();
            assertThat(runs.getAndSet(0)).isLessThanOrEqualTo(4);
          }
        });
  }

  @Test
  void joinsAnEnclosingBlockReadOnly() {
    atomic(
        () -> {
          a.set(5);
          assertThat(snapshot(a::get)).isEqualTo(5);
          assertThatIllegalStateException().isThrownBy(() -> snapshot(() -> a.set(6)));
          a.add(2);
        });
    assertThat(a.get()).isEqualTo(7);
  }

  @Test
  void staysReadOnlyInsideAndAfterNestedBlocks() {
    snapshot(
        () -> {
          assertThat(atomic(() -> snapshot(a::get))).isEqualTo(1);
          assertThatIllegalStateException().isThrownBy(() -> atomic(() -> a.set(2)));
          assertThatIllegalStateException().isThrownBy(() -> a.set(2));
        });
  }

  @Test
  void letsGoOfOldValuesWhenItEnds() {
    TRef<Object> ref = new TRef<>(new Object());
    WeakReference<Object> old = new WeakReference<>(ref.get());
    snapshot(
        () -> {
          elsewhere(() -> ref.set("new"));
          assertThat(ref.get()).isSameAs(old.get());
        });
    Threads.untilCollected(old);
  }

  @Test
  void findsEveryOldValueThatManyWritersSavedAtOnce() {
    TArray<Integer> cells = new TArray<>(40_000, i -> i);
    snapshot(
        () -> {
          var writers =
              spawn(
                  () ->
                      inParallel(
                          4,
                          thread -> {
                            for (int i = thread; i < cells.length(); i += 4) {
                              cells.set(i, -1);
                            }
                          }));
          for (boolean last = false; !last; ) {
            last = writers.future().isDone();
            assertThat(IntStream.range(0, cells.length()).allMatch(i -> cells.get(i) == i))
                .isTrue();
          }
          writers.join();
        });
  }
}
