package dev.opaline.stm;

import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * Runs a block until it commits or fails. An attempt that simply commits touches nothing but the
 * descriptor; for anything else a {@link Call} is made, and decides what comes next.
 */
final class Runner {
  /** Initialized now, since a later first use could be one with too little stack for it. */
  @SuppressWarnings("unused")
  private static final Attempt LOADED = Attempt.COMMITTED;

  private Runner() {}

  @SuppressWarnings({"unchecked", "NullAway"}) // the result is what the block returned
  static <R extends @Nullable Object> R compute(Computation<R, ?> block, Options options) {
    return (R) run(block, Shape.COMPUTATION, options);
  }

  /** Whatever the block throws passes through, checked or not. */
  static @Nullable Object run(Object block, Shape shape, Options options) {
    Misuse.requireArgument(block, "block");
    Transaction tx = Transaction.acquire();
    return tx.phase >= Transaction.RUNNING
        ? Nesting.enter(tx, block, shape, options)
        : runOutermost(tx, block, shape, options);
  }

  @SuppressWarnings("ReferenceEquality") // the constant needs no setting up
  private static @Nullable Object runOutermost(
      Transaction first, Object block, Shape shape, Options options) {
    Call call = null;
    for (Transaction tx = first; ; tx = Transaction.acquire()) {
      Object result = null;
      try {
        Throwable thrown = null;
        boolean committed = false;
        tx.begin();
        try {
          if (call != null) {
            call.begin(tx);
          } else if (options != Options.ATOMIC) {
            Call.beginFirst(tx, options);
          }
          result = shape.run(block, tx);
          if (tx.context == null) {
            committed = tx.commit();
            tx.commits += committed ? 1 : 0;
          } else if (tx.context == options && Speculation.isClear(tx, options) && tx.commit()) {
            committed = true;
            options.countCommit(tx, true);
          }
        } catch (Throwable t) {
          thrown = t;
        }
        if (committed) {
          return result;
        }
        call = Call.of(tx);
        call.conclude(tx, thrown);
      } finally {
        tx.phase = Transaction.ENDING;
        try {
          tx.end();
        } catch (VirtualMachineError e) {
          // The outcome stands, and the thread's next attempt finishes the clean-up.
        }
      }
      if (call.isDone(result)) {
        return call.answer(result);
      }
    }
  }
}
