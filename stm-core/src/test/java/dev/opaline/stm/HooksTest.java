package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class HooksTest {
  private final TLong a = new TLong();
  private final List<String> log = new ArrayList<>();
  private final RuntimeException first = new RuntimeException("first");
  private final Error second = new Error("second");

  private static Runnable throwing(Throwable t) {
    return () -> {
      throw Failures.rethrow(t);
    };
  }

  @Test
  void runOutsideTheTransactionAfterEverythingIsReleased() {
    Interference.capturing(
        () -> {
          a.set(1);
          afterCommit(() -> log.add(inTransaction() + " " + elsewhere(() -> a.getAndSet(2))));
          afterCommit(() -> atomic(() -> afterCommit(() -> log.add("inner " + a.get()))));
          afterRollback(() -> log.add("rollback"));
        });
    assertThat(log).containsExactly("false 1", "inner 2");
  }

  @Test
  void followTheFateOfEachAttempt() {
    AtomicInteger runs = new AtomicInteger();
    atomic(
        () -> {
          int run = runs.incrementAndGet();
          afterCommit(() -> log.add("commit " + run));
          afterRollback(() -> log.add("older " + run));
          afterRollback(() -> log.add("newer " + run));
          if (run == 1) {
            Interference.conflict();
          }
        });
    assertThat(log).containsExactly("newer 1", "older 1", "commit 2");
  }

  @Test
  void failuresAfterTheCommitArriveTogetherWithTheResult() {
    Throwable thrown =
        catchThrowable(
            () ->
                atomic(
                    () -> {
                      afterCommit(throwing(first));
                      afterCommit(throwing(second));
                      afterCommit(() -> log.add("still runs"));
                      return a.getAndSet(1) + 42;
                    }));
    assertThat(thrown).isNotInstanceOf(StmException.class).cause().isSameAs(first);
    assertThat(thrown.getSuppressed()).containsExactly(second);
    assertThat(((PostCommitException) thrown).result()).isEqualTo(42L);
    assertThat(log).containsExactly("still runs");
    assertThat(a.get()).isEqualTo(1);
  }

  @Test
  void failingRollbackHookIsSuppressedInTheBlocksException() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      afterRollback(() -> log.add("still runs"));
                      afterRollback(throwing(second));
                      afterRollback(throwing(first));
                      throw first;
                    }))
        .isSameAs(first);
    assertThat(first.getSuppressed()).containsExactly(second);
    assertThat(log).containsExactly("still runs");
  }

  @Test
  void failingRollbackHookEndsACallThatWouldRunAgainAndNeverClaimsACommit() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      a.set(1);
                      afterRollback(() -> atomic(() -> afterCommit(throwing(first))));
                      Interference.conflict();
                    }))
        .isExactlyInstanceOf(StmException.class)
        .hasCauseInstanceOf(PostCommitException.class);
    assertThat(a.get()).isZero();
  }

  @Test
  void failingRollbackHookOfANestedBlockIsAFailureAfterTheCommit() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      a.set(1);
                      NestingTest.undone(() -> afterRollback(throwing(first)));
                    }))
        .isInstanceOf(PostCommitException.class)
        .cause()
        .isSameAs(first);
    assertThat(a.get()).isEqualTo(1);
  }

  /** An exception that cannot even say what it is. */
  private static final class Mute extends Exception {
    private static final long serialVersionUID = 1L;

    @Override
    public String getMessage() {
      throw new NullPointerException();
    }
  }

  @Test
  void failureThatCannotDescribeItselfStillTellsCommittedFromNot() {
    TLong ref = new TLong();
    Mute mute = new Mute();
    Runnable fails = () -> Failures.rethrow(mute);
    Change refuses =
        new Change() {
          @Override
          public void prepare() throws Mute {
            throw mute;
          }

          @Override
          public void apply() {}
        };

    Throwable committed = catchThrowable(() -> atomic(() -> afterCommit(fails)));
    Throwable refused =
        catchThrowable(
            () ->
                atomic(
                    () -> {
                      ref.set(1);
                      Stm.defer(refuses);
                    }));

    assertThat(committed.getClass()).isEqualTo(PostCommitException.class);
    assertThat(refused.getClass()).isEqualTo(StmException.class);
    assertThat(committed.getCause() == mute && refused.getCause() == mute).isTrue();
    assertThat(committed.getMessage()).contains("Mute");
    assertThat(ref.get()).isZero();
  }
}
