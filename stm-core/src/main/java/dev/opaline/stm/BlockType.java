package dev.opaline.stm;

import dev.opaline.stm.engine.BlockRunner.Step;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** Which interface a block has. Passing this beside the block saves wrapping it in an adapter. */
enum BlockType {
  RUNNABLE,
  BLOCK,
  COMPUTATION,
  STEP;

  @Nullable Object run(Object block, Transaction tx) throws Exception {
    if (this == COMPUTATION) {
      return ((Computation<?, ?>) block).compute();
    }
    if (this == BLOCK) {
      ((Block<?>) block).execute();
    } else if (this == STEP) {
      return ((Step<?>) block).run(tx);
    } else {
      ((Runnable) block).run();
    }
    return null;
  }
}
