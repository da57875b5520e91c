package dev.opaline.stm.runtime;

import dev.opaline.stm.woven.Initializer;

/**
 * The calls in the static initializer of a class that is not woven otherwise. Unlike those of
 * {@link Woven}, they do not start the engine.
 */
public final class Bystanders {
  private Bystanders() {}

  /** Begins a static initializer. */
  public static void enterInitializer() {
    Initializer.enter(null);
  }

  /** Ends a static initializer, normally or not. */
  public static void leaveInitializer() {
    Initializer.leave();
  }
}
