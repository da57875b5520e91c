package dev.opaline.stm;

import dev.opaline.stm.engine.Names;
import java.util.ArrayList;
import org.jspecify.annotations.Nullable;

/** What an attempt's callbacks have thrown, and the one exception that the caller gets for it. */
final class Failures {
  /** With the default capacity, a list would ignore a request for up to ten places. */
  private final ArrayList<Throwable> thrown = new ArrayList<>(0);

  /** A callback has turned an interrupt into an exception. The flag is set again after them all. */
  private boolean interrupted;

  /** Throws {@code t} as it is, checked or not. The public signatures declare it. */
  static RuntimeException rethrow(Throwable t) {
    return Failures.<RuntimeException>sneak(t);
  }

  @SuppressWarnings("unchecked") // erased, which is the point
  private static <T extends Throwable> RuntimeException sneak(Throwable t) throws T {
    throw (T) t;
  }

  /** Runs a callback whose failure must not stop the others. */
  void run(Runnable callback) {
    try {
      callback.run();
    } catch (Throwable t) {
      add(t);
    }
  }

  void add(Throwable t) {
    interrupted |= t instanceof InterruptedException;
    thrown.add(t);
  }

  /** Makes room, so that this many can be noted on a full heap. */
  void reserve(int count) {
    thrown.ensureCapacity(count);
  }

  void throwAfterCommit(@Nullable Object result) {
    restoreInterrupt();
    if (!thrown.isEmpty()) {
      throw suppress(new PostCommitException(thrown.get(0), result), 1);
    }
  }

  /**
   * What ends a call that has not committed, if anything does.
   *
   * @param reason what ends it in any case
   */
  @Nullable Throwable withoutCommit(@Nullable Throwable reason) {
    restoreInterrupt();
    if (reason != null) {
      return suppress(reason, 0);
    }
    String message = "A rollback action failed, and nothing was committed";
    return thrown.isEmpty() ? null : suppress(notCommitted(thrown.get(0), message), 1);
  }

  /** A callback's exception in a form that is unchecked, and does not claim a commit. */
  Throwable notCommitted(Throwable t, String message) {
    if (t instanceof InterruptedException) {
      interrupted = true;
      return new TransactionInterruptedException(message + ": " + Names.describe(t), t);
    }
    boolean unchecked = t instanceof RuntimeException || t instanceof Error;
    return unchecked && !(t instanceof PostCommitException)
        ? t
        : new StmException(message + ": " + Names.describe(t), t);
  }

  private void restoreInterrupt() {
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }

  @SuppressWarnings("ReferenceEquality") // an exception cannot suppress itself
  private <T extends Throwable> T suppress(T main, int from) {
    for (Throwable other : thrown.subList(from, thrown.size())) {
      if (other != main) {
        main.addSuppressed(other);
      }
    }
    return main;
  }
}
