package dev.opaline.stm.matrix;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.Change;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.Hold;
import dev.opaline.stm.Interference;

/** The ways of running a block. */
enum Way {
  OPTIMISTIC,
  ESCALATED,
  LOCKING,
  IRREVOCABLE,
  WITH_CHANGE,
  ELIDED,
  SNAPSHOT,
  READ_ONLY,
  /** Several transactions, which only the hold makes one step. */
  UNDER_HOLD;

  boolean onlyReads() {
    return this == SNAPSHOT || this == READ_ONLY;
  }

  /**
   * Runs {@code body} on the object as one step.
   *
   * @param beforeEnd is called as late as user code can run before the step ends
   */
  void run(Object object, Runnable body, Runnable beforeEnd) {
    Block<RuntimeException> block =
        () -> {
          body.run();
          beforeEnd.run();
        };
    switch (this) {
      case OPTIMISTIC -> atomic(block);
      case ESCALATED -> Interference.capturing(block);
      case LOCKING -> locking(block);
      case IRREVOCABLE -> irrevocable(block);
      case WITH_CHANGE ->
          atomic(
              () -> {
                body.run();
                defer(preparing(beforeEnd));
              });
      case ELIDED -> new ElidedLock().run(block);
      case SNAPSHOT -> snapshot(block);
      case READ_ONLY -> readOnly(block);
      case UNDER_HOLD -> {
        Hold hold = Access.take(object);
        try {
          block.run();
        } finally {
          hold.release();
        }
      }
    }
  }

  private static Change preparing(Runnable action) {
    return new Change() {
      @Override
      public void prepare() {
        action.run();
      }

      @Override
      public void apply() {}
    };
  }
}
