package dev.opaline.stm;

import dev.opaline.stm.engine.Names;
import org.jspecify.annotations.Nullable;

/**
 * The transaction <em>has committed</em>, and a later step failed. The first failure is the cause,
 * and any others are suppressed. It is no {@link StmException}, so that a handler which tries again
 * does not catch it.
 */
public final class PostCommitException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final transient @Nullable Object result;

  PostCommitException(Throwable cause, @Nullable Object result) {
    super(
        "The transaction has committed, but a step after the commit failed: "
            + Names.describe(cause),
        cause);
    this.result = result;
  }

  /** What the block returned; null if it returns nothing, and after serialization. */
  public @Nullable Object result() {
    return result;
  }
}
