package dev.opaline.stm.engine;

import java.util.function.Supplier;

/**
 * One outermost call of a block, as the library's other packages see it: {@link
 * BlockRunner#callOf}.
 */
public interface Call extends Transaction.Context {
  /** Has this attempt end the call with the exception, should the outermost block go to sleep. */
  void refuseToWait(Supplier<RuntimeException> why);

  /** Whether the attempt is preparing its changes. */
  boolean isPreparing();

  /** Whether it has begun to, and so takes no more. */
  boolean isPrepared();

  /** The place that the attempt's next hook, change or decider will get. */
  int nextEffect();

  /** Whether a nested block that is still open began after one effect, and before another. */
  boolean hasBlockBetween(int earlier, int later);

  /** What the attempt owes to stores. */
  Durability durability();

  /** The attempt's one object for this key. Unlike a {@code TLocal}, it outlives nested blocks. */
  <T> T attachment(Object key, Supplier<T> make);

  /**
   * Has the step run at the start of each nested block of a user's that the attempt begins from now
   * on.
   */
  void beforeEachNestedBlock(Runnable step);

  /**
   * Counts a conflict that an outside system has reported, and returns how many the call has had
   * since it last slept.
   */
  int countOutsideConflict();
}
