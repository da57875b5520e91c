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

  /** Returns a cell's depth, once routing has ended. */
  long finalDepth(int cell);
}
