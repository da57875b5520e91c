package dev.opaline.stm;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Attempt.Cause;
import dev.opaline.stm.Threads.Pause;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class TryAtomicTest {
  private final TLong a = new TLong();
  private final TLong b = new TLong();

  @AfterEach
  void nothingIsLeftLocked() {
    assertClean(a, b);
  }

  /** Runs the block after a write, which must stand if and only if the attempt commits. */
  private Attempt attempt(Block<RuntimeException> block) {
    long before = b.get();
    List<String> log = new ArrayList<>();
    Attempt attempt =
        tryAtomic(
            () -> {
              log.add("run");
              b.add(1);
              block.execute();
            });
    assertThat(log).hasSize(1);
    assertThat(b.get() - before).isEqualTo(attempt.committed() ? 1 : 0);
    return attempt;
  }

  @Test
  void commits() {
    Attempt attempt = attempt(() -> a.set(1));
    assertThat(attempt.cause()).isEqualTo(Cause.NONE);
    assertThat(attempt).hasToString("Attempt[committed]");
  }

  @Test
  void reportsAConflictAndDoesNotRunAgain() {
    Attempt attempt =
        attempt(
            () -> {
              a.get();
              elsewhere(() -> a.add(1));
            });
    assertThat(attempt.cause()).isEqualTo(Cause.CONFLICT);
  }

  @Test
  void neverWaitsForAnotherTransaction() {
    Pause pause = new Pause();
    pause.start(
        () ->
            atomic(
                () -> {
                  a.set(1);
                  defer(pause::here);
                }));
    assertThat(attempt(a::get).cause()).isEqualTo(Cause.CONFLICT);
    assertThat(attempt(() -> a.set(2)).cause()).isEqualTo(Cause.CONFLICT);
    pause.finish();
  }

  @Test
  void abortGivesItsCodeEvenIfItIsCaughtOrNested() {
    assertThat(attempt(() -> abort(42))).hasToString("Attempt[EXPLICIT, code=42]");
    assertThat(attempt(() -> assertThatThrownBy(() -> abort(-7)).isInstanceOf(Error.class)).code())
        .isEqualTo(-7);
    assertThat(attempt(() -> orElse(() -> abort(3), () -> a.set(1))).code()).isEqualTo(3);
  }

  @Test
  void cannotWaitOrBecomeIrrevocable() {
    assertThat(attempt(() -> await(a.get() > 0)).cause()).isEqualTo(Cause.UNSUPPORTED);
    assertThat(attempt(Stm::becomeIrrevocable).cause()).isEqualTo(Cause.UNSUPPORTED);
    assertThat(attempt(() -> irrevocable(() -> a.set(1))).cause()).isEqualTo(Cause.UNSUPPORTED);
    assertThat(attempt(() -> orElse(() -> await(false), () -> {})).committed()).isTrue();
  }

  @Test
  void capacityCountsDifferentObjects() {
    TLongArray cells = new TLongArray(Attempt.READ_CAPACITY + 1);
    IntFunction<Attempt> read = n -> attempt(() -> IntStream.range(0, n).forEach(cells::get));
    IntFunction<Attempt> write =
        n -> attempt(() -> IntStream.range(1, n).forEach(i -> cells.set(i, 1)));
    assertThat(read.apply(Attempt.READ_CAPACITY).committed()).isTrue();
    assertThat(read.apply(Attempt.READ_CAPACITY + 1).cause()).isEqualTo(Cause.CAPACITY);
    assertThat(write.apply(Attempt.WRITE_CAPACITY).committed()).isTrue();
    assertThat(write.apply(Attempt.WRITE_CAPACITY + 1).cause()).isEqualTo(Cause.CAPACITY);
    assertThat(attempt(() -> IntStream.range(0, 50_000).forEach(i -> a.get())).committed())
        .isTrue();
  }

  @Test
  void exceptionsHooksAndChangesWorkAsInAnyBlock() {
    Recorder calls = new Recorder();
    attempt(
        () -> {
          defer(calls.change("x"));
          afterRollback(() -> calls.log.add("undone"));
          abort(1);
        });
    attempt(() -> defer(calls.change("y")));
    assertThat(calls.log).containsExactly("discard x", "undone", "prepare y", "apply y");
    IOException failure = new IOException();
    assertThatThrownBy(
            () ->
                tryAtomic(
                    () -> {
                      a.set(1);
                      throw failure;
                    }))
        .isSameAs(failure);
    assertThat(a.get()).isZero();
  }

  @Test
  void insideABlockItIsUndoneAlone() {
    atomic(
        () -> {
          a.set(1);
          assertThat(attempt(() -> abort(5)).code()).isEqualTo(5);
          assertThat(attempt(() -> await(false)).cause()).isEqualTo(Cause.UNSUPPORTED);
          assertThat(attempt(Stm::becomeIrrevocable).cause()).isEqualTo(Cause.UNSUPPORTED);
          assertThat(attempt(() -> attempt(() -> abort(6))).committed()).isTrue();
        });
    assertThat(a.get() + " " + b.get()).isEqualTo("1 1");
  }

  @Test
  void abortAnywhereElseIsMisuse() {
    assertThatIllegalStateException().isThrownBy(() -> abort(1)).withMessageContaining("tryAtomic");
    assertThatIllegalStateException().isThrownBy(() -> atomic(() -> abort(1)));
  }
}
