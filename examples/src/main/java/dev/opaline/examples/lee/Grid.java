package dev.opaline.examples.lee;

import java.util.function.Function;

/** All that routing threads share: the depth of each cell, which is how many paths use it. */
public interface Grid {
  /** The grid as one transaction sees it. */
  interface View {
    long depth(int cell);

    void deepen(int cell);
  }

  /** Runs {@code work} as one transaction. It may be cut short at any access, and run again. */
  <R> R atomically(Function<View, R> work);

  /**
   * Runs {@code search}, which only reads, and holds up nobody. Each depth that it sees is one that
   * the cell has had; they need not all be of one moment.
   */
  default <R> R survey(Function<View, R> search) {
    return atomically(search);
  }

  /** Returns a cell's depth, once routing has ended. */
  long finalDepth(int cell);
}
