package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** The call that an attempt belongs to. */
public interface Context {
  /** The name of the call's transactor, if it has one. */
  @Nullable String name();

  /** How long the attempt waits for other threads' captures. */
  Patience patience();
}
