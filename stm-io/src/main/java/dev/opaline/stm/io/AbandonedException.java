package dev.opaline.stm.io;

import dev.opaline.stm.io.store.Store;
import java.nio.channels.ClosedChannelException;

/** Tells a writer that the file system was closed under it. */
final class AbandonedException extends ClosedChannelException {
  private static final long serialVersionUID = 1L;

  private final String message;

  AbandonedException(TPath path) {
    message = messageFor(path);
  }

  /** A writer that never calls again would not learn of it otherwise. */
  static void log(TPath path) {
    Store.LOG.log(System.Logger.Level.WARNING, messageFor(path));
  }

  private static String messageFor(TPath path) {
    return ("%s was closed while %s was being written, so that was not committed; close or force a"
            + " stream before its file system")
        .formatted(path.volume(), path);
  }

  @Override
  public String getMessage() {
    return message;
  }
}
