package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.beforeCommit;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Threads.Task;
import org.junit.jupiter.api.Test;

class BeforeCommitTest {
  private final TLong x = new TLong();

  private void append(int digit) {
    x.set(10 * x.get() + digit);
  }

  @Test
  void actionsRunInOrderAfterTheOutermostBlockUnlessTheirsWasUndone() {
    atomic(
        () -> {
          atomic(
              () ->
                  beforeCommit(
                      () -> {
                        append(2);
                        beforeCommit(() -> append(4));
                      }));
          orElse(
              () -> {
                beforeCommit(() -> append(9));
                await(false);
              },
              () -> beforeCommit(() -> append(3)));
          append(1);
        });
    assertThat(x.get()).isEqualTo(1234);
  }

  @Test
  void anActionThatThrowsUndoesAll() {
    Block<RuntimeException> block =
        () -> {
          beforeCommit(() -> x.set(1 / (x.get() - 1)));
          x.set(1);
        };

    assertThatThrownBy(() -> atomic(block)).isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(() -> locking(block)).isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(() -> irrevocable(block)).isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(() -> new ElidedLock().run(block)).isInstanceOf(ArithmeticException.class);
    assertThat(x.get()).isZero();
    assertThatThrownBy(() -> beforeCommit(() -> {})).hasMessageContaining("outside a block");
  }

  @Test
  void anActionMayWait() {
    Task<Void> spender =
        spawn(
                () ->
                    atomic(
                        () -> {
                          beforeCommit(() -> await(x.get() >= 0));
                          x.add(-5);
                        }))
            .parked();
    x.add(7);
    spender.join();
    assertThat(x.get()).isEqualTo(2);
  }
}
