package dev.opaline.benchmarks.peers;

import clojure.lang.LockingTransaction;
import clojure.lang.Ref;
import java.util.concurrent.Callable;
import java.util.stream.Stream;

/** Clojure's refs without {@code ensure}, which allows write skew, and without a retry limit. */
public final class Clojure {
  private Clojure() {}

  @SuppressWarnings("unchecked") // runInTransaction returns what the block returned
  public static <R> R dosync(Callable<R> block) {
    while (true) {
      try {
        return (R) LockingTransaction.runInTransaction(block);
      } catch (Exception e) {
        // The limit is a constant, and its exception has no type of its own.
        if (!String.valueOf(e.getMessage()).contains("retry limit")) {
          throw new IllegalStateException(e);
        }
      }
    }
  }

  public static Ref[] longRefs(int count, long value) {
    return Stream.generate(() -> new Ref(value)).limit(count).toArray(Ref[]::new);
  }

  public static long get(Ref ref) {
    return (Long) ref.deref();
  }

  /** Returns the new value. */
  public static Object add(Ref ref, long delta) {
    return ref.set(get(ref) + delta);
  }
}
