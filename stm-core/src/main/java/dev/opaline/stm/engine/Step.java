package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** A block of the library's own, which is handed its attempt. */
@FunctionalInterface
public interface Step<R extends @Nullable Object> {
  R run(Transaction tx);
}
