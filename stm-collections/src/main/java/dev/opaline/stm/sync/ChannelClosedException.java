package dev.opaline.stm.sync;

/** A channel is closed: to a sender at once, and to a receiver once it is empty. */
public final class ChannelClosedException extends IllegalStateException {
  private static final long serialVersionUID = 1L;

  ChannelClosedException(String message) {
    super(message);
  }
}
