package dev.opaline.stm;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** What an attempt's callbacks have thrown, and the one exception that the caller gets for it. */
final class Failures {
  private final List<Throwable> thrown = new ArrayList<>();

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
      thrown.add(t);
    }
  }

  void throwAfterCommit(@Nullable Object result) {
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
    if (reason != null) {
      return suppress(reason, 0);
    }
    return thrown.isEmpty() ? null : suppress(notCommitted(thrown.get(0), "A rollback action"), 1);
  }

  /** A callback's exception in a form that is unchecked, and does not claim a commit. */
  static Throwable notCommitted(Throwable t, String callback) {
    boolean unchecked = t instanceof RuntimeException || t instanceof Error;
    return unchecked && !(t instanceof PostCommitException)
        ? t
        : new StmException(callback + " failed, and nothing was committed: " + t, t);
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
