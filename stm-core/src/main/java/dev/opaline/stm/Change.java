package dev.opaline.stm;

/**
 * An effect outside memory that is part of a commit; see {@link Stm#defer}.
 *
 * <p>A change gets exactly one of {@link #apply} and {@link #discard}. Its methods run on the
 * transaction's thread, and must not use refs, blocks or {@code retry}: read what they need in the
 * block beforehand.
 */
@FunctionalInterface
public interface Change {
  /**
   * Does all that could fail, without showing anything yet. It is called once the transaction can
   * no longer conflict. If it throws, the whole transaction is rolled back.
   */
  default void prepare() throws Exception {}

  /**
   * Makes the change. The transaction has committed, but others do not see its writes yet. If it
   * throws, the other changes are still applied, and the caller gets a {@link PostCommitException}.
   */
  void apply() throws Exception;

  /**
   * Drops the change, prepared or not, as soon as the block that deferred it is undone. If it
   * throws, the exception is reported like that of an {@link Stm#afterRollback} hook.
   */
  default void discard() {}
}
