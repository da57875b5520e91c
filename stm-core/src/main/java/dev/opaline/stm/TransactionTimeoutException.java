package dev.opaline.stm;

import java.time.Duration;

/** A transaction was still waiting when its {@linkplain Transactor#withTimeout timeout} passed. */
public final class TransactionTimeoutException extends StmException {
  private static final long serialVersionUID = 1L;

  private TransactionTimeoutException(String message) {
    super(message);
  }

  static TransactionTimeoutException of(Options options) {
    return new TransactionTimeoutException(
        "%s was still waiting after %s; nothing was committed"
            .formatted(
                options.subject(),
                options.timeout() == null ? "its parent's timeout" : options.timeout()));
  }

  static TransactionTimeoutException behindOutsideLocks(Options options, Duration waited) {
    return new TransactionTimeoutException(
        String.format(
            "%s waited %s for another while it held a database connection, so the two may be in a cycle of waits through a row, or through a pool that has run out; nothing was committed. Try again, or give it a longer timeout",
            options.subject(), waited));
  }
}
