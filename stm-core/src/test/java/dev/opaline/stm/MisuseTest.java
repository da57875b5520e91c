package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.afterRollback;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.time.Duration;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class MisuseTest {
  private final TLong a = new TLong(1);

  @AfterEach
  void nothingHasChanged() {
    assertThat(a.get()).isEqualTo(1);
  }

  private static void refused(Class<?> type, String advice, ThrowingCallable call) {
    assertThatThrownBy(call).isInstanceOf(type).hasMessageContaining(advice);
    assertThat(inTransaction()).isFalse();
  }

  @Test
  void nullArguments() {
    Class<?> type = IllegalArgumentException.class;
    refused(type, "block is null", () -> atomic((Runnable) null));
    refused(type, "block is null", () -> snapshot((Block<?>) null));
    refused(type, "second block is null", () -> orElse(() -> a.set(2), null));
    refused(type, "action is null", () -> atomic(() -> afterCommit(null)));
    refused(type, "function is null", () -> a.update(null));
    refused(type, "name is null", () -> Transactor.named(null));
  }

  @Test
  void badNumbers() {
    Class<?> type = IllegalArgumentException.class;
    refused(type, "Duration.ZERO", () -> Transactor.named("t").withTimeout(Duration.ofNanos(-1)));
    refused(type, "1 or more", () -> Transactor.named("t").withMaxAttempts(0));
    refused(type, "0 or more", () -> new TLongArray(-1));
    refused(IndexOutOfBoundsException.class, "length, 2", () -> new TArray<>(2).get(-1));
    refused(
        IndexOutOfBoundsException.class,
        "Index 2",
        () -> atomic(() -> new TLongArray(2).set(2, a.getAndSet(5))));
  }

  @Test
  void writingOrWaitingInASnapshot() {
    Class<?> type = IllegalStateException.class;
    refused(type, "use atomic", () -> snapshot(() -> a.set(2)));
    refused(type, "use atomic", () -> snapshot(() -> a.compareAndSet(7, 2)));
    refused(type, "use atomic", () -> snapshot(() -> new TCounter().add(1)));
    refused(type, "in atomic", () -> snapshot(() -> await(a.get() == 2)));
  }

  @Test
  void callsThatNeedABlock() {
    Class<?> type = IllegalStateException.class;
    refused(type, "inside atomic", Stm::retry);
    refused(type, "inside atomic", () -> afterCommit(() -> a.set(2)));
    refused(type, "inside atomic", () -> afterRollback(() -> a.set(2)));
    refused(type, "inside atomic", () -> new TLocal<>(1).get());
  }

  @Test
  void retryWithNothingRead() {
    refused(
        IllegalStateException.class,
        "read the ref",
        () ->
            atomic(
                () -> {
                  a.set(2);
                  await(a.get() == 3);
                }));
  }
}
