package dev.opaline.stm;

/** The thread was interrupted while its transaction waited. Its interrupt flag is still set. */
public final class TransactionInterruptedException extends StmException {
  private static final long serialVersionUID = 1L;

  TransactionInterruptedException(String message) {
    super(message);
  }
}
