package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class NestingTest {
  private final TLong a = new TLong();
  private final TLong b = new TLong();

  /** Runs the block nested, and undoes it. */
  static void undone(Runnable block) {
    RuntimeException undo = new RuntimeException("undo");
    try {
      atomic(
          () -> {
            block.run();
            throw undo;
          });
    } catch (RuntimeException e) {
      assertThat(e).isSameAs(undo);
    }
  }

  @Test
  void parentKeepsItsOwnWritesWhenItCatches() {
    atomic(
        () -> {
          a.set(1);
          undone(
              () -> {
                a.set(2);
                b.set(2);
              });
        });
    assertThat(List.of(a.get(), b.get())).containsExactly(1L, 0L);
  }

  @Test
  void childCommitsOnlyWithItsParent() {
    undone(() -> atomic(() -> a.set(1)));
    assertThat(a.get()).isZero();
  }

  @Test
  @Tag("optimistic")
  void whatAnUndoneChildReadStaysRead() {
    AtomicLong seen = new AtomicLong();
    atomic(
        () -> {
          undone(() -> seen.set(a.get()));
          if (seen.get() == 0) {
            elsewhere(() -> a.set(5));
          }
          b.set(seen.get());
        });
    assertThat(b.get()).isEqualTo(5);
  }

  @Test
  void undoesAnyDepth() {
    atomic(() -> descend(1, 500));
    assertThat(a.get()).isEqualTo(250);
  }

  private void descend(int depth, int deepest) {
    a.set(depth);
    if (depth == 250) {
      undone(() -> descend(depth + 1, deepest));
    } else if (depth < deepest) {
      atomic(() -> descend(depth + 1, deepest));
    }
  }

  @Test
  void orElseKeepsAnEarlierWriteThatTheFirstBranchOverwrote() {
    atomic(
        () -> {
          a.set(1);
          orElse(
              () -> {
                a.set(2);
                b.set(2);
                retry();
              },
              () -> {});
        });
    assertThat(List.of(a.get(), b.get())).containsExactly(1L, 0L);
  }

  @Test
  void orElseStartsABlockAndPrefersItsFirstBranch() {
    assertThat(orElse(() -> inTransaction() ? "first" : "outside", () -> "second"))
        .isEqualTo("first");
    assertThat(orElse(() -> Stm.<String>retry(), () -> "second")).isEqualTo("second");
  }

  @Test
  void orElsePassesAnExceptionOnWithoutTryingTheSecondBranch() {
    assertThatThrownBy(() -> orElse(() -> a.set(1 / b.get()), () -> a.set(2)))
        .isInstanceOf(ArithmeticException.class);
    assertThat(a.get()).isZero();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void orElseWakesOnReadsOfEitherBranch(boolean first) {
    var sleeper =
        spawn(() -> orElse(() -> a.get() > 0 ? "a" : retry(), () -> b.get() > 0 ? "b" : retry()));
    sleeper.parked();
    (first ? a : b).set(1);
    assertThat(sleeper.join()).isEqualTo(first ? "a" : "b");
  }

  @Test
  void orElseTakesTheSecondBranchWhenTheFirstCaughtItsRetry() {
    orElse(
        () -> {
          try {
            retry();
          } catch (Throwable signal) {
            a.set(1);
          }
        },
        () -> b.set(1));
    assertThat(List.of(a.get(), b.get())).containsExactly(0L, 1L);
  }

  @Test
  void localLivesForOneTransactionAndRollsBackWithANestedBlock() {
    TLocal<String> local = new TLocal<>("initial");
    TLocal<List<String>> list = TLocal.withInitial(ArrayList::new);
    for (int round = 0; round < 2; round++) {
      atomic(
          () -> {
            assertThat(local.get()).isEqualTo("initial");
            local.set("parent");
            undone(() -> local.set("child"));
            assertThat(local.get()).isEqualTo("parent");
            undone(() -> list.get().add("child"));
            list.get().add("parent");
            assertThat(list.get()).containsExactly("parent");
          });
    }
    snapshot(
        () -> {
          local.set("snapshot");
          assertThat(local.get()).isEqualTo("snapshot");
          assertThat(new TLocal<String>().get()).isNull();
        });
  }
}
