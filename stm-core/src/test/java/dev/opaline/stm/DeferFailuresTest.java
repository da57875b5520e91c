package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class DeferFailuresTest {
  private final TLong a = new TLong();
  private final Recorder calls = new Recorder();
  private final IOException checked = new IOException("disk");
  private final RuntimeException unchecked = new RuntimeException("bug");

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(a);
    assertThat(inTransaction()).isFalse();
  }

  private String commit() {
    return atomic(
        () -> {
          a.add(1);
          defer(calls.change("x"));
          commitWith(calls.decider("db"));
          defer(calls.change("y"));
          return "result";
        });
  }

  @Test
  void prepareThatThrowsRollsEverythingBack() {
    calls.failAt("prepare x", checked);
    assertThatThrownBy(this::commit)
        .isExactlyInstanceOf(StmException.class)
        .hasMessageContaining("nothing was committed")
        .hasCause(checked);
    assertThat(calls.log).containsExactly("prepare x", "discard y", "rollback db", "discard x");
    calls.failAt("prepare x", unchecked);
    assertThatThrownBy(this::commit).isSameAs(unchecked);
    assertThat(a.get()).isZero();
  }

  @Test
  void deciderThatThrowsIsRolledBackToo() {
    calls.failAt("commit db", checked);
    assertThatThrownBy(this::commit)
        .isExactlyInstanceOf(StmException.class)
        .hasMessageContainingAll("not committed", "unknown")
        .hasCause(checked);
    assertThat(calls.log).endsWith("commit db", "discard y", "rollback db", "discard x");
    assertThat(a.get()).isZero();
  }

  @Test
  void applyThatThrowsStopsNothingAndReportsTheCommit() {
    calls.failAt("apply x", checked);
    calls.failAt("apply y", unchecked);
    var thrown = (PostCommitException) catchThrowable(this::commit);
    assertThat(thrown).hasCause(checked).hasSuppressedException(unchecked);
    assertThat(thrown.result()).isEqualTo("result");
    assertThat(calls.log).endsWith("commit db", "apply x", "apply y");
    assertThat(a.get()).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(strings = {"discard y", "rollback db"})
  void undoingThatThrowsStopsNoOtherAndIsSuppressed(String step) {
    calls.failAt("prepare y", checked);
    calls.failAt(step, unchecked);
    assertThatThrownBy(this::commit).hasCause(checked).hasSuppressedException(unchecked);
    assertThat(calls.log).endsWith("discard y", "rollback db", "discard x");
  }

  @Test
  void discardThatThrowsEndsACallThatWouldRunAgain() {
    calls.failAt("discard x", unchecked);
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      defer(calls.change("x"));
                      Interference.conflict();
                    }))
        .isSameAs(unchecked);
  }

  @Test
  void discardThatThrowsInAnUndoneBranchIsReportedAfterTheCommit() {
    calls.failAt("discard x", unchecked);
    assertThatThrownBy(
            () ->
                orElse(
                    () -> {
                      defer(calls.change("x"));
                      await(false);
                    },
                    () -> a.set(1)))
        .isInstanceOf(PostCommitException.class)
        .hasCause(unchecked);
    assertThat(a.get()).isEqualTo(1);
  }

  @Test
  void secondDeciderIsRefused() {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      commitWith(calls.decider("one"));
                      a.set(1);
                      atomic(() -> commitWith(calls.decider("two")));
                    }))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("decider already");
    assertThat(calls.log).containsExactly("rollback one");
    assertThat(a.get()).isZero();
  }

  @ParameterizedTest
  @ValueSource(strings = {"prepare y", "commit db", "apply x", "discard x", "rollback db"})
  void callbackThatUsesTheEngineGetsAClearErrorAndDoesNotHang(String step) {
    ElidedLock lock = new ElidedLock();
    List<Block<?>> misuses =
        List.of(
            () -> atomic(() -> a.add(1)),
            () -> a.get(),
            () -> a.set(5),
            () -> snapshot(a::get),
            () -> irrevocable(() -> {}),
            () -> tryAtomic(() -> {}),
            () -> await(false),
            () -> defer(() -> {}),
            () -> lock.run(() -> {}),
            lock::lock);
    boolean undoing = step.startsWith("discard") || step.startsWith("rollback");
    if (undoing) {
      calls.failAt("prepare x", checked);
    }
    for (Block<?> misuse : misuses) {
      calls.on(step, misuse);
      Throwable thrown = catchThrowable(this::commit);
      assertThat(thrown instanceof PostCommitException).isEqualTo(step.startsWith("apply"));
      Throwable refusal =
          undoing
              ? thrown.getSuppressed()[0]
              : Objects.requireNonNullElse(thrown.getCause(), thrown);
      assertThat(refusal)
          .isInstanceOf(IllegalStateException.class)
          .hasMessageContaining("A change or decider");
    }
    assertThat(a.get()).isEqualTo(step.startsWith("apply") ? misuses.size() : 0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"prepare x", "commit db", "apply x"})
  void interruptThatNoCallbackHeedsChangesNothing(String step) {
    calls.on(step, () -> Thread.currentThread().interrupt());
    commit();
    assertThat(Thread.interrupted()).isTrue();
    assertThat(calls.log).endsWith("apply x", "apply y");
    assertThat(a.get()).isEqualTo(1);
  }

  @ParameterizedTest
  @ValueSource(strings = {"prepare x", "commit db", "apply x"})
  void interruptThatEndsACallbackTellsTheOutcomeAndKeepsTheFlag(String step) {
    calls.failAt(step, new InterruptedException());
    Throwable thrown = catchThrowable(this::commit);
    assertThat(Thread.interrupted()).isTrue();
    boolean committed = step.startsWith("apply");
    assertThat(thrown)
        .isInstanceOf(committed ? PostCommitException.class : TransactionInterruptedException.class)
        .hasCauseInstanceOf(InterruptedException.class);
    assertThat(a.get()).isEqualTo(committed ? 1 : 0);
  }

  @Test
  void interruptDuringADiscardStopsNoOtherAndKeepsTheFlag() {
    calls.failAt("prepare x", checked);
    calls.on("discard y", () -> Thread.currentThread().interrupt());
    assertThatThrownBy(this::commit).hasCause(checked);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(calls.log).endsWith("discard y", "rollback db", "discard x");
  }

  @Test
  void effectsNeedAWritableBlock() {
    assertThatIllegalStateException().isThrownBy(() -> defer(calls.change("x")));
    assertThatIllegalStateException().isThrownBy(() -> commitWith(calls.decider("db")));
    assertThatIllegalStateException().isThrownBy(() -> snapshot(() -> defer(calls.change("x"))));
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(() -> snapshot(() -> commitWith(calls.decider("db")))));
    assertThatIllegalArgumentException().isThrownBy(() -> atomic(() -> defer(null)));
    assertThat(calls.log).isEmpty();
  }
}
