package dev.opaline.stm;

import org.jspecify.annotations.Nullable;

/** The thread was interrupted while its transaction waited. Its interrupt flag is still set. */
public final class TransactionInterruptedException extends StmException {
  private static final long serialVersionUID = 1L;

  TransactionInterruptedException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
