package dev.opaline.stm.weaver;

/** Classes could not be woven. The message has a line for each, with the member and the reason. */
public final class WeavingException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  WeavingException(String message) {
    super(message);
  }

  /** {@code where} names a class, or a member with its class. */
  WeavingException(String where, String reason) {
    this("Cannot weave " + where + ": " + reason);
  }
}
