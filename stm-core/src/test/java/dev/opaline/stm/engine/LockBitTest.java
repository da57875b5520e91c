package dev.opaline.stm.engine;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads.Pause;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Nothing waits under a lock bit, and everyone can wait for one. */
class LockBitTest {
  private final TLong ref = new TLong();
  private final Cell cell = ref;

  @Test
  void commitThatMeetsACaptureDoesNotNeedTheQueuesMonitor() {
    Pause pause = new Pause();
    pause.start(
        () ->
            locking(
                () -> {
                  ref.get();
                  pause.here();
                }));
    List<Runnable> writes = List.of(() -> ref.add(1), () -> atomic(() -> ref.add(1)));

    for (Runnable write : writes) {
      synchronized (CellQueue.ifAny(cell)) {
        Thread writer = spawn(write::run).thread();
        untilTrue(() -> writer.getState() == Thread.State.BLOCKED);
        assertThat(LockWord.isLocked(cell.word)).isFalse();
      }
    }

    pause.finish();
    untilTrue(() -> ref.get() == 2);
  }

  @Test
  void interruptedThreadParksForALockBitAndKeepsItsFlag() {
    assertThat(LockWord.tryLock(cell)).isTrue();
    var reader =
        spawn(
            () -> {
              Thread.currentThread().interrupt();
              ref.get();
              return Thread.interrupted();
            });

    Thread thread = reader.thread();
    untilTrue(() -> thread.getState() == Thread.State.TIMED_WAITING && !thread.isInterrupted());
    LockWord.unlock(cell, 0);

    assertThat(reader.join()).isTrue();
  }
}
