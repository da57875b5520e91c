package dev.opaline.stm;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.inTransaction;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.engine.Inspection;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class SubtaskTest {
  private final TLong x = new TLong();
  private final TLong y = new TLong();
  private final TRef<String> text = new TRef<>("old");

  @AfterEach
  void nothingIsLeft() {
    Inspection.assertClean(x, y, text);
  }

  private static void undone(Runnable task) {
    assertThatThrownBy(
            () ->
                locking(
                    () -> {
                      task.run();
                      throw new IOException();
                    }))
        .isInstanceOf(IOException.class);
  }

  @Test
  void itSeesItsParentsAndCommitsAndReleasesWhatItAloneCaptured() {
    undone(
        () -> {
          x.add(2);
          text.set("new");
          subtask(
              () -> {
                x.add(3);
                subtask(() -> y.set(x.get() * 10 + text.get().length()));
              });
          assertThat(elsewhere(() -> y.getAndSet(1))).isEqualTo(53);
          assertThat(x.get()).isEqualTo(5);
        });
    assertThat(x.get() + " " + y.get() + text.get()).isEqualTo("0 1old");
  }

  @Test
  void itsWritesToWhatAParentHoldsShareThatParentsFate() {
    Runnable task =
        () -> {
          x.get();
          subtask(
              () ->
                  subtask(
                      () -> {
                        x.add(1);
                        y.add(1);
                      }));
          assertThat(elsewhere(() -> x.get())).isZero();
        };
    undone(task);
    assertThat(List.of(x.get(), y.get())).containsExactly(0L, 1L);
    var reader =
        locking(
            () -> {
              task.run();
              return spawn(() -> locking(() -> x.get())).parked();
            });
    assertThat(reader.join()).isOne();
  }

  @Test
  void aSubtaskThatFailsLeavesItsParentAsItWas() {
    locking(
        () -> {
          x.set(1);
          Change refusing =
              new Change() {
                @Override
                public void prepare() {
                  throw new ArithmeticException();
                }

                @Override
                public void apply() {}
              };
          assertThatThrownBy(
                  () ->
                      subtask(
                          () -> {
                            x.set(2);
                            y.set(2);
                            defer(refusing);
                          }))
              .isInstanceOf(ArithmeticException.class);
          assertThatThrownBy(
                  () ->
                      subtask(
                          () -> {
                            x.set(3);
                            throw new IOException();
                          }))
              .isInstanceOf(IOException.class);
        });
    assertThat(List.of(x.get(), y.get())).containsExactly(1L, 0L);
  }

  @Test
  void itWaitsAndRunsAgainAloneWhileItsParentKeepsItsCaptures() {
    AtomicInteger parentRuns = new AtomicInteger();
    var task =
        spawn(
                () ->
                    locking(
                        () -> {
                          x.set(parentRuns.incrementAndGet());
                          subtask(() -> await(y.get() > 0));
                        }))
            .parked();
    assertThat(tryAtomic(() -> x.set(9)).committed()).isFalse();
    y.set(1);
    task.join();
    assertThat(x.get()).isOne();
  }

  @Test
  void waitingForWhatOnlyAParentCouldChangeIsMisuse() {
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                locking(
                    () -> {
                      x.get();
                      subtask(() -> await(x.get() > 0));
                    }))
        .withMessageContaining("forever");
  }

  @Test
  void itsHooksRunAtItsEndAndCannotChangeWhatAParentHolds() {
    Block<RuntimeException> task =
        () -> {
          x.set(1);
          subtask(() -> afterCommit(() -> y.set(inTransaction() ? -1 : 1)));
          assertThat(elsewhere(() -> y.get())).isOne();
          subtask(() -> afterCommit(() -> x.set(2)));
        };
    assertThatThrownBy(() -> locking(task))
        .isExactlyInstanceOf(StmException.class)
        .cause()
        .isInstanceOf(PostCommitException.class)
        .hasMessageContaining("enclosing task holds");
    assertThat(x.get()).isZero();
  }
}
