package dev.opaline.stm;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.outside;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.engine.Inspection.assertClean;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;

class OutsideTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();

  @Test
  void itSeesCommittedStateAndIsNeverUndone() {
    Block<IOException> block =
        () -> {
          x.set(1);
          assertThat(outside(() -> List.of(x.get(), inTransaction()))).containsExactly(0L, false);
          outside(
              () -> {
                atomic(() -> y.add(1));
                throw new IOException();
              });
        };

    assertThatThrownBy(() -> atomic(block)).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> locking(block)).isInstanceOf(IOException.class);
    snapshot(() -> outside(() -> y.add(1)));
    outside(() -> y.add(1));
    assertThat(List.of(x.get(), y.get())).containsExactly(0L, 4L);
    assertClean(x, y);
  }

  @Test
  void changingOrAwaitingWhatTheBlockHasCapturedIsAnError() {
    Block<RuntimeException> block =
        () -> {
          y.set(x.get());
          outside(() -> x.add(1));
        };

    assertThatThrownBy(() -> locking(block)).hasMessageContaining("enclosing block has captured");
    assertThatThrownBy(() -> atomic(block)).hasMessageContaining("enclosing block has captured");
    assertThatThrownBy(
            () ->
                locking(
                    () -> {
                      x.get();
                      outside(() -> atomic(() -> await(x.get() < 0)));
                    }))
        .hasMessageContaining("sleep forever");
    assertClean(x, y);
  }
}
