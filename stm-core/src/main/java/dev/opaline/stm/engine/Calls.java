package dev.opaline.stm.engine;

import java.lang.reflect.Constructor;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * What the engine and the library's other modules need of the layer above, beyond its public API.
 */
public interface Calls {
  Calls INSTANCE = find();

  /**
   * Runs the step as a nested block. Outside a block it is a transaction like a single call on a
   * ref: it ignores interrupts and is not counted.
   */
  <R extends @Nullable Object> R run(Step<R> step);

  /** Runs the step as a transaction of its own, even from a block or a callback. */
  default <R extends @Nullable Object> R runAside(Step<R> step) {
    Suspension suspension = Suspension.begin();
    try {
      return run(step);
    } finally {
      suspension.resume();
    }
  }

  /**
   * Whether this much time has passed since the outermost block began. If not, a {@code retry} of
   * this attempt sleeps no longer than that.
   */
  boolean hasExpired(Transaction tx, long nanos);

  /** Has a {@code retry} of this attempt sleep no longer than this. */
  void wakeWithin(Transaction tx, long nanos);

  /** From now on the attempt ignores its timeout and interrupts. */
  void ignoreLimits(Transaction tx);

  /** The attempt's one object for this key. Unlike a {@code TLocal}, it outlives nested blocks. */
  <T> T attachment(Transaction tx, Object key, Supplier<T> make);

  /** Makes an {@code OwnershipException}. */
  RuntimeException forbidden(String message);

  /** Has the classes of the refs tell the walk of graphs what they are made of. */
  void describeRefs();

  /** The same {@code PostCommitException}, as from a block that returned {@code result}. */
  RuntimeException postCommit(RuntimeException original, @Nullable Object result);

  /** By name, so that the class need not be public. */
  private static Calls find() {
    try {
      Constructor<?> constructor = Class.forName("dev.opaline.stm.Bridge").getDeclaredConstructor();
      constructor.setAccessible(true);
      return (Calls) constructor.newInstance();
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("stm-core is incomplete", e);
    }
  }
}
