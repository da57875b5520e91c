package dev.opaline.stm;

import java.lang.reflect.UndeclaredThrowableException;

/**
 * The body of a transaction that returns nothing. It may run more than once.
 *
 * <p>It extends {@link Runnable} so that a lambda picks its {@code atomic} overload without a cast.
 *
 * @param <X> the checked exception that the body throws, if any
 */
@FunctionalInterface
public interface Block<X extends Exception> extends Runnable {
  /** Runs the body. */
  void execute() throws X;

  /**
   * Runs the body, in no transaction of its own.
   *
   * @throws UndeclaredThrowableException around a checked exception
   */
  @Override
  @SuppressWarnings("FunctionalInterfaceMethodChanged") // Runnable cannot throw a checked exception
  default void run() {
    try {
      execute();
    } catch (RuntimeException e) {
      throw e;
    } catch (Exception e) {
      throw new UndeclaredThrowableException(e);
    }
  }
}
