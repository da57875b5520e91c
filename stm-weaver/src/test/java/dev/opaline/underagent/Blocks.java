package dev.opaline.underagent;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;

/** Ways to end a block that the tests share. */
final class Blocks {
  private Blocks() {}

  private static final class Undo extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  /** Runs the block to its end, and then rolls it back. */
  static void undone(Block<?> block) {
    assertThatThrownBy(
            () ->
                atomic(
                    () -> {
                      block.execute();
                      throw new Undo();
                    }))
        .isInstanceOf(Undo.class);
  }
}
