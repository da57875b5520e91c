package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.becomeIrrevocable;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.opaline.stm.Threads.Task;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Blocks that keep no read log: {@code readOnly}, and sections that have only read so far. */
class ReadOnlyTest {
  private final TLong a = new TLong();
  private final TLong b = new TLong();
  private final AtomicInteger runs = new AtomicInteger();

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(a, b);
  }

  private long countedSum() {
    runs.incrementAndGet();
    return a.get() + b.get();
  }

  private void moveElsewhere() {
    elsewhere(
        () ->
            atomic(
                () -> {
                  a.add(-1);
                  b.add(1);
                }));
  }

  @Test
  @Tag("optimistic")
  void runsOnceAfterCommitsThatCameBeforeIt() {
    for (int i = 1; i <= 300; i++) {
      switch (i % 3) {
        case 0 -> a.add(1);
        case 1 -> atomic(() -> b.set(b.get() + 1));
        default -> elsewhere(() -> a.add(1));
      }
      assertThat(readOnly(this::countedSum)).isEqualTo(i);
    }
    assertThat(runs).hasValue(300);
    assertThat(readOnly(() -> Transaction.acquire().logsReads())).isFalse();
  }

  @Test
  void runsOnceOnRefsThatItMakesAndWithLocals() {
    TLocal<Integer> local = new TLocal<>(1);
    long sum =
        readOnly(
            () -> {
              local.set(local.get() + 1);
              return new TLong(5).get() + local.get() + countedSum();
            });
    assertThat(sum).isEqualTo(7);
    assertThat(runs).hasValue(1);
  }

  @Test
  @Tag("optimistic")
  void neverSeesHalfACommitAndKeepsNoWriterOut() {
    List<Long> sums = new ArrayList<>();
    readOnly(
        () -> {
          runs.incrementAndGet();
          long first = a.get();
          moveElsewhere();
          sums.add(first + b.get());
        });
    assertThat(sums).containsExactly(0L);
    assertThat(runs.get()).isBetween(2, 4);
  }

  @Test
  void refusesWritesAndChanges() {
    List<Block<RuntimeException>> changes =
        List.of(
            () -> a.set(1), () -> a.add(1), () -> defer(() -> {}), () -> atomic(() -> b.set(1)));
    for (Block<RuntimeException> change : changes) {
      assertThatIllegalStateException()
          .isThrownBy(() -> readOnly(change))
          .withMessageContaining("readOnly block cannot write");
    }
    assertThat(a.get() + b.get()).isZero();
  }

  @Test
  @Tag("optimistic")
  void waitsForAllThatItHasRead() {
    Task<Long> waiter =
        spawn(
                () ->
                    readOnly(
                        () -> {
                          await(countedSum() > 0);
                          return b.get();
                        }))
            .parked();
    assertThat(runs).hasValue(2);
    b.set(4);
    assertThat(waiter.join()).isEqualTo(4);
  }

  @Test
  void takesTheSecondBranchWithoutRunningAgain() {
    assertThat(readOnly(() -> orElse(() -> countedSum() == 0 ? retry() : 1, () -> 2))).isEqualTo(2);
    assertThat(runs).hasValue(1);
  }

  @Test
  void waitingForNothingIsMisuse() {
    assertThatIllegalStateException()
        .isThrownBy(() -> readOnly(() -> await(false)))
        .withMessageContaining("read nothing");
    assertThatIllegalStateException()
        .isThrownBy(() -> snapshot(() -> readOnly(() -> await(a.get() > 0))))
        .withMessageContaining("snapshot never changes");
  }

  @Test
  void joinsAnotherBlockWhichMayWriteAfterwards() {
    Block<RuntimeException> body =
        () -> {
          a.add(1);
          long seen = readOnly(() -> a.get());
          assertThatIllegalStateException().isThrownBy(() -> readOnly(() -> b.set(9)));
          b.add(seen);
        };
    atomic(body);
    locking(body);
    assertThat(b.get()).isEqualTo(3);
  }

  @Test
  @Tag("optimistic")
  void whatItReadInsideAnotherBlockIsValidated() {
    atomic(
        () -> {
          long seen = readOnly(() -> a.get());
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> a.set(7));
          }
          b.set(seen);
        });
    assertThat(b.get()).isEqualTo(7);
  }

  @Test
  @Tag("optimistic")
  void becomesIrrevocableOnlyOnReadsThatStillHold() {
    List<Long> seenWhenIrrevocable = new ArrayList<>();
    readOnly(
        () -> {
          long seen = a.get();
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> a.set(7));
          }
          becomeIrrevocable();
          afterCommit(() -> b.set(seen));
          seenWhenIrrevocable.add(seen);
        });
    assertThat(seenWhenIrrevocable).containsExactly(7L);
    assertThat(b.get()).isEqualTo(7);
  }

  /** One section, whose step changes once it has only read for long enough to drop its log. */
  private static final class Reader {
    private final ElidedLock lock = new ElidedLock();

    Reader() {
      List<Boolean> logged = new ArrayList<>();
      for (int i = 0; i < 100; i++) {
        run(() -> logged.add(Transaction.acquire().logsReads()));
      }
      assertThat(logged).startsWith(true).endsWith(false);
    }

    void run(Runnable step) {
      lock.run(() -> step.run());
    }
  }

  @Test
  void sectionThatHasOnlyReadMayStillWriteAndLosesNoUpdate() {
    Reader section = new Reader();
    section.run(
        () -> {
          long seen = a.get();
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> a.set(7));
          }
          b.set(seen + 1);
        });
    assertThat(b.get()).isEqualTo(8);
    section.run(() -> assertThat(Transaction.acquire().logsReads()).isTrue());
    assertThat(section.lock.stats().aborts() + section.lock.stats().fallbacks()).isZero();
  }

  @Test
  void sectionThatHasOnlyReadMayStillWait() {
    Reader section = new Reader();
    Task<Void> waiter = spawn(() -> section.run(() -> await(a.get() > 0))).parked();
    a.set(1);
    waiter.join();
    assertThat(section.lock.stats().elidedCommits()).isEqualTo(101);
  }

  @Test
  void sectionWithoutALogIsEndedByTheRealLock() {
    Reader section = new Reader();
    int[] plain = {0};
    int[] seen = {-1};
    section.run(
        () -> {
          seen[0] = plain[0];
          if (runs.incrementAndGet() == 1) {
            elsewhere(
                () -> {
                  section.lock.lock();
                  try {
                    plain[0] = 1;
                  } finally {
                    section.lock.unlock();
                  }
                });
          }
        });
    assertThat(seen).containsExactly(1);
  }
}
