package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** Makes an attempt run in some other way than optimistically, as a rule from its start. */
public final class Modes {
  private Modes() {}

  /**
   * It reads from a snapshot.
   *
   * @param pure whether it will neither write nor wait, and so needs no read set
   */
  public static void useSnapshot(Transaction tx, boolean pure) {
    tx.unusual = true;
    tx.logsReads = !pure;
    tx.setReadVersion(tx.contention.openSnapshot());
  }

  /** It captures all that it touches; see {@link Contention#captureFromStart}. */
  public static void useCaptures(
      Transaction tx, int rank, boolean inFront, @Nullable Cell toWrite) {
    tx.contention.captureFromStart(rank, inFront, toWrite);
  }

  /** It captures all that it touches, and never gives way. */
  public static void runOnce(Transaction tx) {
    useCaptures(tx, Captures.HOLDER_RANK, false, null);
  }

  /** It first waits until the thread that has captured the cell, if any has, releases it. */
  public static void awaitRelease(Transaction tx, Cell cell) {
    tx.contention.awaitRelease(cell, false);
  }

  /** Runs code that changes only what the attempt has just made, which even a snapshot may do. */
  public static void writeOwn(Transaction tx, Runnable writes) {
    int depth = tx.readOnlyDepth;
    tx.readOnlyDepth = Transaction.WRITABLE;
    try {
      writes.run();
    } finally {
      tx.readOnlyDepth = depth;
    }
  }
}
