package dev.opaline.stm;

import org.jspecify.annotations.Nullable;

/** How to run a block. Passing this beside the block saves wrapping it in an adapter. */
enum Shape {
  RUNNABLE,
  BLOCK,
  COMPUTATION;

  @Nullable Object run(Object block) throws Exception {
    if (this == COMPUTATION) {
      return ((Computation<?, ?>) block).compute();
    }
    if (this == BLOCK) {
      ((Block<?>) block).execute();
    } else {
      ((Runnable) block).run();
    }
    return null;
  }
}
