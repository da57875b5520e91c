package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.time.Duration;
import java.util.Arrays;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What the library's own code needs of the runner in {@code dev.opaline.stm}, beyond the public
 * API. That package installs its implementation here, as the JDK does with its shared secrets, so
 * it need not be public and nothing below it has to name it.
 */
public abstract class BlockRunner {
  private static @Nullable BlockRunner installed;

  /** A block of the library's own, which is handed its attempt. */
  @FunctionalInterface
  public interface Step<R extends @Nullable Object> {
    R run(Transaction tx);
  }

  /**
   * A {@code locking} block whose steps are taken one by one, for a framework that does the outside
   * system's commit itself and calls back before and after it.
   */
  public interface DrivenBlock {
    /**
     * Begins it. From here on the thread is in the block, until it is committed or undone.
     *
     * @param timeout one deadline for all its waits
     */
    Transaction begin(@Nullable String name, @Nullable Duration timeout);

    /** Whether {@link #runChecks} has any of the user's to run. */
    boolean hasChecks();

    /** Runs the last of the block's own code: what {@code beforeCommit} has registered. */
    void runChecks();

    /**
     * Then does all else that can fail before the commit. The block may still read and write
     * afterwards; a second call keeps readers from those writes too.
     */
    void prepare();

    /** Ends the block: undoes it, or commits it if there is no {@code failure}. */
    void end(@Nullable Throwable failure);

    /** Then runs its hooks, and returns what a call of {@code locking} would throw, if anything. */
    @Nullable Throwable finish();

    /**
     * Comes last, whether or not the block was begun: puts the thread back into the parent, if
     * there is one.
     */
    void leave();
  }

  /** A nested block whose begin and end are separate calls. */
  public interface DrivenNesting {
    /** False if it has ended, by itself or with a block around it. */
    boolean isOpen();

    void keep();

    /** Does nothing unless it is open. */
    void undo();
  }

  /**
   * A call of {@code atomic} whose caller makes the attempts, and has its own way to wait between
   * them. Its methods are called one after the other, outside any block, by any thread.
   */
  public interface Resumable {
    /** Makes attempts. Returns true when there is a {@link #result}, false to wait, or throws. */
    boolean proceed();

    @Nullable Object result();

    /** Whether its outcome stands, and it waits only for a store's sync. */
    boolean isEnding();

    /**
     * Begins the wait. Any thread may run {@code wake}, once, and even before this returns.
     *
     * @param dispatcher what will run the caller; those with the same one stand in one line
     */
    void await(Object dispatcher, Runnable wake);

    /** Ends a call that waits and is not ending, and leaves nothing registered. */
    void abandon();

    /** What to throw if the caller's own timeout has passed. */
    RuntimeException timeoutAfter(Duration timeout);
  }

  /** A task that runs on an executor, in steps. */
  public interface Stepper {
    /** Asks for a step. */
    void wake();

    /** Like {@link #wake}, for a thread that must run no user's code but the executor's own. */
    void wakeElsewhere();

    /** Whether the executor has ever run a step on the thread that asked for it. */
    boolean hasRunInPlace();
  }

  public static void install(BlockRunner runner) {
    installed = runner;
  }

  /** If not, the calling thread has never run a block. */
  public static boolean isInstalled() {
    return installed != null;
  }

  /** For code above the API, which names the class whose initializer installs the runner. */
  public static BlockRunner installedBy(Class<?> api) {
    try {
      MethodHandles.publicLookup().ensureInitialized(api);
    } catch (IllegalAccessException e) {
      throw new LinkageError(api.getName(), e);
    }
    return get();
  }

  /** For code below the API, which is only ever reached through code above it. */
  public static BlockRunner get() {
    return requireNonNull(installed);
  }

  /**
   * Runs the step as a nested block. Outside a block it is a transaction like a single call on a
   * ref: it ignores interrupts and is not counted.
   */
  public abstract <R extends @Nullable Object> R run(Step<R> step);

  /** Like {@link #run} outside a block, for a step that only reads as a rule. */
  public abstract <R extends @Nullable Object> R readAlone(Step<R> step);

  /**
   * Runs the step as {@code atomic} would, on a thread that is in no block, after waiting in the
   * supply's line.
   *
   * @param nanos after which it runs in any case
   * @param timeout that of the call, if any
   */
  public abstract <R extends @Nullable Object> R runWhenSupplied(
      Supply supply, long share, long nanos, @Nullable Duration timeout, Step<R> step);

  /** Runs the step as a transaction of its own, even from a block or a callback. */
  public final <R extends @Nullable Object> R runAside(Step<R> step) {
    Suspension suspension = Suspension.begin();
    try {
      return run(step);
    } finally {
      suspension.resume();
    }
  }

  /** With the options of a {@code Transactor}, if there is one. */
  public abstract Resumable resumable(@Nullable Object transactor, Step<?> step);

  /** The call that a running attempt belongs to. */
  public abstract Call callOf(Transaction tx);

  /**
   * Takes the thread out of any block until {@link DrivenBlock#leave}. If it is in one, which must
   * run once, the driven block is a subtask of that.
   *
   * @param undo ends the driven block and leaves it, should the parent end first
   */
  public abstract DrivenBlock drive(Runnable undo);

  /** Begins a nested block in an attempt that runs once. */
  public abstract DrivenNesting driveNested(Transaction tx);

  /**
   * Runs the step, as {@link #run} does outside a block, while the thread holds the cell. It gives
   * way in a cycle of waits for that.
   */
  public abstract <R extends @Nullable Object> R runHolding(Cell cell, Step<R> step);

  /**
   * Steps run on the executor, one at a time and outside any block, and one begins after each
   * request. Neither they nor {@code onRefusal} may throw.
   *
   * @param onRefusal is called in place of a step that the executor refuses; none follows then
   */
  public abstract Stepper stepsOn(Executor executor, Runnable step, Consumer<Throwable> onRefusal);

  /**
   * Runs {@code start} now, or as a hook of the calling thread's block. If that hook is never going
   * to run, {@code ifNot} does.
   */
  public abstract void startAtCommit(Runnable start, Runnable ifNot);

  /** Makes an {@code OwnershipException}. */
  public abstract RuntimeException forbidden(String message);

  /** Throws a {@code DeadlockException} if the signal reports one. */
  public abstract void throwIfDeadlock(@Nullable Signal failure);

  /** Makes a {@code PostCommitException}, as from a block that returned {@code result}. */
  public abstract RuntimeException failedAfterCommit(Throwable cause, @Nullable Object result);

  /** The same {@code PostCommitException}, with another result. */
  public final RuntimeException postCommit(RuntimeException original, @Nullable Object result) {
    RuntimeException renamed = failedAfterCommit(requireNonNull(original.getCause()), result);
    Arrays.stream(original.getSuppressed()).forEach(renamed::addSuppressed);
    return renamed;
  }
}
