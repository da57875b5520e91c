package dev.opaline.stm;

import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/**
 * Runs blocks as transactions.
 *
 * <pre>{@code
 * TLong from = new TLong(100), to = new TLong(0);
 * atomic(() -> {
 *   await(from.get() >= 30);
 *   from.add(-30);
 *   to.add(30);
 * });
 * }</pre>
 *
 * <p>Transactions are strictly serializable and opaque: they take effect in one order that agrees
 * with real time, and even an attempt that is rolled back sees only states of that order. A commit
 * happens-before every read that sees it.
 *
 * <p>A block may run more than once, so it should change only transactional state; {@link
 * #afterCommit} is the place for anything else. A transaction belongs to its thread: work that a
 * block hands to another thread, as a parallel stream does, is not part of it.
 */
public final class Stm {
  private Stm() {}

  /**
   * Runs the block as a transaction, and again after a conflict.
   *
   * <p>An exception that leaves the block undoes its writes, and reaches the caller as it is.
   * Inside another block this one is nested: it commits with the outermost, but an exception undoes
   * it alone.
   *
   * @throws TransactionInterruptedException if the thread is interrupted while the block waits
   * @throws PostCommitException if the transaction committed, and a later step failed
   */
  public static <X extends Exception> void atomic(Block<X> block) throws X {
    Runner.run(block, Shape.BLOCK, Options.ATOMIC);
  }

  /** Like {@link #atomic(Block)}, and returns what the attempt that committed returned. */
  public static <R extends @Nullable Object, X extends Exception> R atomic(Computation<R, X> block)
      throws X {
    return Runner.compute(block, Options.ATOMIC);
  }

  /** Like {@link #atomic(Block)}, for code that is a {@code Runnable} already. */
  public static void atomic(Runnable block) {
    Runner.run(block, Shape.RUNNABLE, Options.ATOMIC);
  }

  /**
   * Runs a read-only block exactly once, on the state as it is now, while writers carry on. Until
   * it ends, it keeps the old value of each ref that they change.
   *
   * <p>Inside another block it joins that block, read-only, and runs again with it.
   *
   * @throws IllegalStateException if the block writes or retries
   */
  public static <R extends @Nullable Object, X extends Exception> R snapshot(
      Computation<R, X> block) throws X {
    return Runner.compute(block, Options.SNAPSHOT);
  }

  /** Like {@link #snapshot(Computation)}, without a result. */
  public static <X extends Exception> void snapshot(Block<X> block) throws X {
    Runner.run(block, Shape.BLOCK, Options.SNAPSHOT);
  }

  /**
   * Rolls the block back, sleeps until something that it has read changes, and runs it again. It
   * never returns; its result type lets it stand in an expression.
   *
   * @throws IllegalStateException outside a block or in a snapshot; and from the outermost block,
   *     if nothing was read
   */
  @SuppressWarnings({"TypeParameterUnusedInFormals", "DoNotCallSuggester"}) // it never returns
  public static <R extends @Nullable Object> R retry() {
    Transaction tx = Misuse.requireBlock("retry() or await(false)");
    if (tx.isReadOnly()) {
      throw new IllegalStateException(
          "A snapshot never changes, so it cannot wait; call retry() or await() in atomic(...)");
    }
    throw tx.raise(Signal.RETRY);
  }

  /** Calls {@link #retry} unless the condition holds. */
  public static void await(boolean condition) {
    if (!condition) {
      retry();
    }
  }

  /**
   * Runs {@code first}; if that retries, undoes it and runs {@code second}. If both retry, the
   * transaction waits for a change to the reads of either. Outside a block it starts one.
   */
  public static <R extends @Nullable Object, X extends Exception> R orElse(
      Computation<? extends R, ? extends X> first, Computation<? extends R, ? extends X> second)
      throws X {
    return Cells.cast(Nesting.orElse(first, second, Shape.COMPUTATION));
  }

  /** Like {@link #orElse(Computation, Computation)}, without a result. */
  public static <X extends Exception> void orElse(
      Block<? extends X> first, Block<? extends X> second) throws X {
    Nesting.orElse(first, second, Shape.BLOCK);
  }

  /**
   * Has {@code action} run once if this block commits. Such hooks run in order, on this thread,
   * outside any transaction, after the outermost block has released everything. One that throws
   * stops no other; the caller then gets a {@link PostCommitException}.
   *
   * @throws IllegalStateException outside a block
   */
  public static void afterCommit(Runnable action) {
    Misuse.requireArgument(action, "action");
    Call.of(Misuse.requireBlock("afterCommit")).effects().addHook(action, true);
  }

  /**
   * Has {@code action} run if this attempt, or the nested block that calls this, is undone. Such
   * hooks run newest first, outside any transaction, once the outermost attempt has ended, and
   * before any {@link #afterCommit} hooks.
   *
   * <p>One that throws stops no other. Its exception is suppressed in the one that ended the call.
   * If the block was going to run again, it ends the call instead; and if the outermost block has
   * committed, it is the cause of a {@link PostCommitException}.
   *
   * @throws IllegalStateException outside a block
   */
  public static void afterRollback(Runnable action) {
    Misuse.requireArgument(action, "action");
    Call.of(Misuse.requireBlock("afterRollback")).effects().addHook(action, false);
  }

  /** Whether the calling thread is running a block. */
  public static boolean inTransaction() {
    return Transaction.running() != null;
  }

  /** What all transactions of this JVM have done so far. */
  public static Stats stats() {
    return Stats.now();
  }
}
