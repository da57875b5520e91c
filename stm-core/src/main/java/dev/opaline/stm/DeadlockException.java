package dev.opaline.stm;

import dev.opaline.stm.engine.Signal;
import org.jspecify.annotations.Nullable;

/**
 * The thread was in a cycle of waits that no block could break by running again. The message names
 * the threads and objects. The others go on once this thread releases what it holds.
 */
public final class DeadlockException extends StmException {
  private static final long serialVersionUID = 1L;

  DeadlockException(String cycle) {
    super("Deadlock, and this thread's step was not committed: " + cycle);
  }

  static void throwIfReported(@Nullable Signal failure) {
    if (failure != null && failure.cycle != null) {
      throw new DeadlockException(failure.cycle);
    }
  }
}
