package dev.opaline.stm;

/**
 * An outside transaction, such as a database's, whose commit decides that of a block; see {@link
 * Stm#commitWith}. Like those of a {@link Change}, its methods must not use refs or blocks.
 */
public interface Decider {
  /**
   * The commit point: called after every change is prepared, and before any is applied. If it
   * throws, the block is rolled back and {@link #rollback} is called. What the outside system did
   * may then be unknown, as when a connection breaks during its commit.
   */
  void commit() throws Exception;

  /** Called as soon as the attempt or nested block that named this decider is undone. */
  void rollback();
}
