package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** States in the middle of another thread's commit, which no latch can hold open. */
class CommitTest {
  private final LongCell read = new LongCell(0);
  private final LongCell written = new LongCell(0);
  private final Descriptor tx = Transaction.FACTORY.apply(Descriptors.UNBOUND);

  @BeforeEach
  void log() {
    tx.begin();
    tx.write(written, tx.read(read) + tx.read(written) + 5);
  }

  @Test
  void stepsBackFromAReadThatAnotherCommitHasLocked() {
    assertThat(LockWord.tryLock(read)).isTrue();
    Clock.takeVersion(false);
    assertThat(tx.tryCommit()).isSameAs(read);
    assertThat(written.bits).isZero();
    Inspection.assertClean(written);

    LockWord.unlock(read, 0); // the other commit has failed
    assertThat(tx.tryCommit()).isNull();
    assertThat(written.bits).isEqualTo(5);
  }

  @Test
  void ofTwoThatReadWhatTheOtherWritesOnlyTheFirstGoesUnchecked() {
    tx.reset();
    Clock.coverAll();
    log();
    Descriptor other = Transaction.FACTORY.apply(Descriptors.UNBOUND);
    other.begin();
    other.write(read, other.read(written) + 1);

    assertThat(tx.tryCommit()).isNull();
    assertThat(other.tryCommit()).isSameAs(written);
    assertThat(read.bits).isZero();
  }

  @Test
  void unlocksWhatItHasWhenALaterCellIsLocked() {
    tx.write(read, 1);
    assertThat(LockWord.tryLock(read)).isTrue();
    assertThat(tx.tryCommit()).isSameAs(read);
    assertThat(LockWord.isLocked(read.word)).isTrue();
    Inspection.assertClean(written);
  }
}
