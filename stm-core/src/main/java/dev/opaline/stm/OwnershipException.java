package dev.opaline.stm;

/**
 * A thread used an object that belongs to another; see {@link Access#own}. That step did nothing.
 */
public final class OwnershipException extends StmException {
  private static final long serialVersionUID = 1L;

  OwnershipException(String message) {
    super(message);
  }
}
