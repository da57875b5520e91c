package dev.opaline.stm;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import dev.opaline.stm.engine.BlockRunner.Step;
import dev.opaline.stm.engine.Call;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Irrevocability;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Runs a block until it commits or fails. An attempt that simply commits touches nothing but the
 * descriptor; for anything else an {@link Invocation} is made, and decides what comes next.
 */
final class Runner extends BlockRunner {
  /** Initialized now, since a later first use could be one with too little stack for it. */
  @SuppressWarnings("unused")
  private static final Attempt LOADED = Attempt.COMMITTED;

  /** Loaded now, since the compiler inlines no method with an unloaded class in its signature. */
  @SuppressWarnings("unused")
  private static final Class<?> IN_A_SIGNATURE = Invocation.class;

  static {
    Irrevocability.initialize();
    CheckedMode.initialize();
    Escalation.initialize();
    install(new Runner());
  }

  /** Whether the two commonest kinds of block may begin and end without asking their kind. */
  private static final boolean USUAL = !CheckedMode.ON && !Escalation.FROM_THE_START;

  private Runner() {}

  /** The initializer does the work, once. */
  static void ensureInstalled() {}

  @SuppressWarnings({"unchecked", "NullAway"}) // the result is what the block returned
  static <R extends @Nullable Object> R compute(Computation<R, ?> block, Options options) {
    return (R) run(block, BlockType.COMPUTATION, options);
  }

  /** Whatever the block throws passes through, checked or not. */
  static @Nullable Object run(Object block, BlockType type, Options options) {
    Arguments.present(block, "block");
    Transaction tx = Transaction.acquire();
    if (tx.phase < Transaction.RUNNING) {
      return runOutermost(tx, block, type, options, null);
    }
    tx.refuseInCallback();
    return options.kind().runNested(tx, block, type, options);
  }

  /** Begins or goes on with a call that waits without a thread. The thread must be in no block. */
  static @Nullable Object resume(Invocation call, Object block, BlockType type, Options options) {
    return runOutermost(call.nextDescriptor(), block, type, options, call);
  }

  @SuppressWarnings("ReferenceEquality") // the constant needs no setting up
  private static @Nullable Object runOutermost(
      Transaction first,
      Object block,
      BlockType type,
      Options options,
      @Nullable Invocation begun) {
    Invocation call = begun;
    for (Transaction tx = first; ; tx = call.nextDescriptor()) {
      Object result = null;
      try {
        Throwable thrown = null;
        boolean committed = false;
        tx.begin();
        try {
          if (call != null) {
            call.beginAgain(tx);
          } else if (options == Options.READ_ONLY && USUAL) {
            tx.setContext(options);
            BlockKind.ReadOnly.beginFirst(tx);
          } else if (options != Options.ATOMIC || !USUAL) {
            beginFirst(tx, options);
          }
          result = type.run(block, tx);
          if (tx.context() == null || tx.context() == Options.READ_ONLY) {
            committed = tx.commit();
            if (committed) {
              tx.countCommit();
            }
          } else if (tx.context() == options && options.kind().commit(tx, null)) {
            committed = true;
            options.countCommit(tx, null);
          }
        } catch (Throwable t) {
          thrown = t;
        }
        if (committed) {
          return result;
        }
        call = Invocation.of(tx);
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

  private static void beginFirst(Transaction tx, Options options) {
    tx.setContext(options);
    // A timeout counts from now, which only an invocation can note.
    boolean needsCall =
        options.timeout() != null || (Escalation.FROM_THE_START && options.kind().escalates());
    options.kind().begin(tx, needsCall ? Invocation.of(tx) : null);
    if (CheckedMode.ON) {
      CheckedMode.begin(tx, options.kind());
    }
  }

  // For the library's other packages

  @Override
  public <R extends @Nullable Object> R run(Step<R> step) {
    return RefOperations.cast(run(step, BlockType.STEP, Options.LONE));
  }

  @Override
  public <R extends @Nullable Object> R readAlone(Step<R> step) {
    return RefOperations.cast(run(step, BlockType.STEP, Options.LONE_READ));
  }

  @Override
  public <R extends @Nullable Object> R runWhenSupplied(
      Supply supply, long share, long nanos, @Nullable Duration timeout, Step<R> step) {
    Options options =
        timeout == null
            ? Options.ATOMIC
            : new Options(Options.ATOMIC.kind(), null, null, timeout, 0);
    Invocation call = new Invocation(options);
    if (timeout == null || !call.limits.hasExpired(nanos)) {
      call.sleepFirst(supply, share);
    }
    return RefOperations.cast(resume(call, step, BlockType.STEP, options));
  }

  @Override
  public Resumable resumable(@Nullable Object transactor, Step<?> step) {
    return new CoroutineCall(step, transactor);
  }

  @Override
  public Call callOf(Transaction tx) {
    return Invocation.of(tx);
  }

  @Override
  public DrivenBlock drive(Runnable undo) {
    return Driven.enter(undo);
  }

  @Override
  public DrivenNesting driveNested(Transaction tx) {
    return new DrivenLevel(tx);
  }

  @Override
  public <R extends @Nullable Object> R runHolding(Cell cell, Step<R> step) {
    Hold hold = Hold.ofAll(taker -> taker.accept(cell));
    try {
      return run(step);
    } finally {
      hold.release();
    }
  }

  @Override
  public Stepper stepsOn(Executor executor, Runnable step, Consumer<Throwable> onRefusal) {
    StepScheduler steps =
        new StepScheduler(executor) {
          @Override
          void takeStep() {
            outside(step);
          }

          @Override
          void onRefusal(Throwable refusal) {
            outside(() -> onRefusal.accept(refusal));
          }
        };
    return steps;
  }

  @Override
  public void startAtCommit(Runnable start, Runnable ifNot) {
    Invocation.startAtCommit(start, ifNot);
  }

  /**
   * A direct executor, or a worker that helps out, may come here in the middle of another block.
   */
  static void outside(Runnable code) {
    Subtask.outside(
        () -> {
          code.run();
          return true;
        });
  }

  @Override
  public RuntimeException forbidden(String message) {
    return new OwnershipException(message);
  }

  @Override
  public void throwIfDeadlock(@Nullable Signal failure) {
    DeadlockException.throwIfReported(failure);
  }

  @Override
  public RuntimeException failedAfterCommit(Throwable cause, @Nullable Object result) {
    return new PostCommitException(cause, result);
  }
}
