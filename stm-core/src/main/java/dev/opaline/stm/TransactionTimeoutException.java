package dev.opaline.stm;

/** A transaction was still waiting when its {@linkplain Transactor#withTimeout timeout} passed. */
public final class TransactionTimeoutException extends StmException {
  private static final long serialVersionUID = 1L;

  private TransactionTimeoutException(String message) {
    super(message);
  }

  static TransactionTimeoutException of(Options options) {
    return new TransactionTimeoutException(
        "%s was still waiting after %s; nothing was committed"
            .formatted(options.subject(), options.timeout()));
  }
}
