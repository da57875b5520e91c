package dev.opaline.stm.store;

import org.jspecify.annotations.Nullable;

/** What the store says through the JDK's logging. */
final class Warning {
  private Warning() {}

  static void log(String message, @Nullable Throwable cause) {
    System.getLogger("dev.opaline.stm.store").log(System.Logger.Level.WARNING, message, cause);
  }
}
