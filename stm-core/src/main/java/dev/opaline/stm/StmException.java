package dev.opaline.stm;

import org.jspecify.annotations.Nullable;

/** A transaction has ended without committing. */
public class StmException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  /** With a message that names the cause. */
  public StmException(String message) {
    super(message);
  }

  /** With a message, and the failure behind it. */
  public StmException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
