package dev.opaline.stm.spring;

import org.springframework.transaction.PlatformTransactionManager;

/** The database's side of a transaction, as far as memory has to know of it. */
interface Rows {
  /** Whether a method of this manager that joins a transaction joins this one. */
  boolean belongTo(PlatformTransactionManager manager);

  /** Follows the block's begin. */
  void begin(MemoryBlock block);

  /** Follows the begin of a nested block, for which the delegate has just set a savepoint. */
  default void giveSavepointToNestedBlock() {}

  /**
   * Comes before the commit if the method has caught the failure of an inner one, which has marked
   * the transaction. It may throw, where the delegate would not.
   */
  default void answerInnerFailure() {}

  /** Throws if memory must not commit, whatever the delegate's commit would go on to say. */
  void requireSound();

  /**
   * Comes when the block is prepared, and the delegate is about to commit.
   *
   * @param lastCheck is to run as late as can be, and throws to stop the commit
   */
  default void beforeCommit(Runnable lastCheck) {}

  /** Tries to keep the delegate from committing, where no exception can. */
  default void markRollbackOnly() {}

  /** Whether the database has committed, though the delegate may say otherwise. */
  default boolean haveCommitted() {
    return false;
  }

  /** Comes once, just before the block ends, and throws nothing. */
  default void end(boolean committed) {}

  /**
   * Whether the failure of the delegate's commit leaves open what the database has done.
   *
   * @param rolledBack whether Spring says so; it does after any rollback that follows a failure
   */
  default boolean isOutcomeUnknown(Throwable failure, boolean rolledBack) {
    return false;
  }
}
