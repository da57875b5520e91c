package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

/** Lets tests see what users cannot. */
public final class Inspection {
  private Inspection() {}

  /** Nothing is locked, guarded, captured or waiting on these cells, and no snapshot is open. */
  public static void assertClean(Cell... cells) {
    for (Cell cell : cells) {
      assertThat(cell.word).as("lock word").isLessThanOrEqualTo(LockWord.VERSION);
      assertThat(cell.metadata).as("metadata").isNull();
    }
    assertThat(OpenSnapshot.isAnyOpen()).as("open snapshots").isFalse();
  }

  public static boolean isClean(Cell cell) {
    return cell.metadata == null;
  }

  /** Whether a write to the cell by the calling thread would be held up at the moment. */
  public static boolean isBusy(Cell cell) {
    return Captures.excludes(cell, CaptureMode.WRITE) || Captures.isLent(cell);
  }

  /** Stands in the line of platform threads, and leaves it without running. */
  public static void joinAndGiveUp(Supply supply) {
    RetrySet wait = RetrySet.ofShare(null, supply, 1);
    Waiter waiter = new Waiter();
    wait.register(waiter, TakerLine.Threads.PLATFORM);
    wait.forget(waiter);
    wait.close();
  }
}
