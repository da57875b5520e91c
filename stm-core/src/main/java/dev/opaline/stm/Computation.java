package dev.opaline.stm;

import org.jspecify.annotations.Nullable;

/**
 * The body of a transaction that returns a value. It may run more than once.
 *
 * @param <R> the result
 * @param <X> the checked exception that the body throws, if any
 */
@FunctionalInterface
public interface Computation<R extends @Nullable Object, X extends Exception> {
  /** Runs the body. */
  R compute() throws X;
}
