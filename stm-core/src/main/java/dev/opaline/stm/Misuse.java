package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Names;
import dev.opaline.stm.engine.Transaction;

/** Checks of how the API is used. Each message says what to do instead. */
final class Misuse {
  private Misuse() {}

  static Transaction requireBlock(String operation) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      throw new IllegalStateException(
          operation + " was called outside a block; call it inside atomic(() -> ...)");
    }
    return tx;
  }

  static int requireIndex(int index, int length) {
    if (index < 0 || index >= length) {
      throw new IndexOutOfBoundsException(
          "Index " + index + " is out of bounds; use one from 0 to below the length, " + length);
    }
    return index;
  }

  static IllegalStateException retryWithoutReads() {
    return new IllegalStateException(
        "retry() would sleep forever, because the block has read nothing that could change;"
            + " first read the ref that it waits for, which this thread must not hold");
  }

  static IllegalStateException retryWhenIrrevocable() {
    return new IllegalStateException(
        "An irrevocable block never runs again, so it cannot wait in retry(); its writes were"
            + " undone. Wait first, and call becomeIrrevocable() afterwards");
  }

  static IllegalStateException abortWithoutAttempt() {
    return new IllegalStateException(
        "abort() was called outside tryAtomic and any section of an ElidedLock; to undo an"
            + " ordinary block, throw an exception");
  }

  static IllegalStateException retryWhenLocking() {
    return new IllegalStateException(
        "A locking block never runs again, so it cannot wait in retry() or a blocking call; its writes were undone. Wait in a subtask(...)");
  }

  static IllegalStateException lockingInRerunnable() {
    return new IllegalStateException(
        "locking(...) runs exactly once, but this block may run again; start it outside, or with Tasks.spawn");
  }

  static IllegalStateException outsideSpoilsRead(Cell cell) {
    return new IllegalStateException(
        "Code in outside(...) keeps changing "
            + Names.describe(cell)
            + ", which the enclosing block has captured to read it, so that block can never commit; change it in the block, or in afterCommit");
  }

  static IllegalStateException transactionLeftOpen() {
    return new IllegalStateException(
        "A block has ended while a transaction that it began was still open, and both were undone; commit or roll that back inside the block");
  }
}
