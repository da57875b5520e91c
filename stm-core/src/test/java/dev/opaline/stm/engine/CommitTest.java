package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** States in the middle of another thread's commit, which no latch can hold open. */
class CommitTest {
  private final LongCell read = new LongCell(0);
  private final LongCell written = new LongCell(0);
  private final ReadSet reads = new ReadSet();
  private final RedoLog writes = new RedoLog();

  @BeforeEach
  void log() {
    reads.add(read);
    reads.add(written);
    writes.open(written).bits = 5;
  }

  @Test
  void stepsBackFromAReadThatAnotherCommitHasLocked() {
    long readVersion = Clock.now();
    assertThat(LockWord.tryLock(read)).isTrue();
    assertThat(Commit.attempt(writes, reads, readVersion)).isSameAs(read);
    assertThat(written.bits).isZero();
    Inspection.assertClean(written);

    LockWord.unlock(read, 0); // the other commit has failed
    assertThat(Commit.attempt(writes, reads, readVersion)).isNull();
    assertThat(written.bits).isEqualTo(5);
  }

  @Test
  void unlocksWhatItHasWhenALaterCellIsLocked() {
    writes.open(read).bits = 1;
    assertThat(LockWord.tryLock(read)).isTrue();
    assertThat(Commit.attempt(writes, reads, Clock.now())).isSameAs(read);
    assertThat(LockWord.isLocked(read.word)).isTrue();
    Inspection.assertClean(written);
  }
}
