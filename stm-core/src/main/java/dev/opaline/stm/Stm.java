package dev.opaline.stm;

import static dev.opaline.stm.Stm.retry;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.woven.Layout;
import dev.opaline.stm.woven.StaleClasses;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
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
 * #afterCommit}, {@link #defer} and {@link #irrevocable} are for anything else. A transaction
 * belongs to its thread: work that a block hands to another thread, as a parallel stream does, is
 * not part of it.
 */
public final class Stm {
  static {
    Runner.ensureInstalled();
  }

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
    Runner.run(block, BlockType.BLOCK, Options.ATOMIC);
  }

  /** Like {@link #atomic(Block)}, and returns what the attempt that committed returned. */
  public static <R extends @Nullable Object, X extends Exception> R atomic(Computation<R, X> block)
      throws X {
    return Runner.compute(block, Options.ATOMIC);
  }

  /** Like {@link #atomic(Block)}, for code that is a {@code Runnable} already. */
  public static void atomic(Runnable block) {
    Runner.run(block, BlockType.RUNNABLE, Options.ATOMIC);
  }

  /**
   * Like {@link #atomic(Computation)}, for a block that writes nothing, and faster. Its first
   * attempt keeps no record of its reads. So it runs again if it meets anything that another thread
   * has committed since it began, even where its earlier reads still hold, and once more before it
   * waits in {@link #retry}.
   *
   * <p>Inside another block it joins that block, read-only.
   *
   * @throws IllegalStateException if the block writes
   */
  public static <R extends @Nullable Object, X extends Exception> R readOnly(
      Computation<R, X> block) throws X {
    return Runner.compute(block, Options.READ_ONLY);
  }

  /** Like {@link #readOnly(Computation)}, without a result. */
  public static <X extends Exception> void readOnly(Block<X> block) throws X {
    Runner.run(block, BlockType.BLOCK, Options.READ_ONLY);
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
    Runner.run(block, BlockType.BLOCK, Options.SNAPSHOT);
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
    if (tx.isInSnapshot()) {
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
    return RefOperations.cast(Nesting.orElse(first, second, BlockType.COMPUTATION));
  }

  /** Like {@link #orElse(Computation, Computation)}, without a result. */
  public static <X extends Exception> void orElse(
      Block<? extends X> first, Block<? extends X> second) throws X {
    Nesting.orElse(first, second, BlockType.BLOCK);
  }

  /**
   * Runs the block as a transaction on the executor. While it waits, in {@link #retry} or behind a
   * hold or a slow change, it holds no thread. Inside a block it starts when that commits; if that
   * is undone, the future is cancelled.
   *
   * <p>The future and the transaction agree. If {@code cancel}, {@code orTimeout} or any other
   * completion from outside comes first, nothing is committed. Once the commit has begun, or the
   * block is irrevocable, they have no effect, and the future completes when it ends. An executor
   * that refuses a task fails the future.
   */
  public static <R extends @Nullable Object> CompletableFuture<R> atomicAsync(
      Executor executor, Computation<R, ?> block) {
    return AsyncCall.<R>start(executor, block, BlockType.COMPUTATION, Options.ATOMIC);
  }

  /** Like {@link #atomicAsync(Executor, Computation)}, without a result. */
  public static CompletableFuture<@Nullable Void> atomicAsync(Executor executor, Block<?> block) {
    return AsyncCall.<@Nullable Void>start(executor, block, BlockType.BLOCK, Options.ATOMIC);
  }

  /**
   * Publishes the results of a read-only query. A subscriber gets the current one, and then a new
   * one whenever a commit changes it, by {@code equals}, as far as it has asked. Results come from
   * consistent states, in serial order; some may be skipped, but never the latest. A query that
   * retries gives no result until it returns. A result that is, or holds, one of our collections or
   * a view of one counts as read in full, and is delivered again when that changes.
   *
   * <p>The query and {@code onNext} run on the executor, so a slow subscriber delays no writer. The
   * stream never completes. It fails if the query throws or returns null, or if the executor
   * refuses a task. A subscription that is made inside a block starts when that commits.
   */
  public static <R> Flow.Publisher<R> observe(Executor executor, Computation<R, ?> query) {
    return Observation.publisher(executor, query);
  }

  /**
   * Runs the block at once, as if no block were running: it sees committed state, each call in it
   * is a transaction of its own, and nothing in it is undone. It is for static initializers, lazy
   * set-up and statistics, and runs again whenever the enclosing block does.
   *
   * <p>If it changes what the enclosing block has read, that block runs again. If it keeps doing
   * so, that block ends with an {@link IllegalStateException}.
   *
   * @throws IllegalStateException if it changes what an enclosing block that runs only once has
   *     used
   */
  public static <R extends @Nullable Object, X extends Exception> R outside(Computation<R, X> block)
      throws X {
    return Nesting.<R>outside(Arguments.present(block, "block"));
  }

  /** Like {@link #outside(Computation)}, without a result. */
  public static <X extends Exception> void outside(Block<X> block) throws X {
    Arguments.present(block, "block");
    Nesting.outside(
        () -> {
          block.execute();
          return true;
        });
  }

  /**
   * Has {@code action} run inside the transaction, once the outermost block has returned. Such
   * actions run in order, and may read, write, throw or retry, so they suit invariants. Those of a
   * nested block that is undone are dropped.
   *
   * @throws IllegalStateException outside a block
   */
  public static void beforeCommit(Runnable action) {
    Arguments.present(action, "action");
    Invocation.of(Misuse.requireBlock("beforeCommit")).effects().addCheck(action);
  }

  /**
   * Has {@code action} run once if this block commits. Such hooks run in order, on this thread,
   * outside any transaction, after the outermost block has released everything. One that throws
   * stops no other; the caller then gets a {@link PostCommitException}.
   *
   * @throws IllegalStateException outside a block
   */
  public static void afterCommit(Runnable action) {
    Arguments.present(action, "action");
    Invocation.of(Misuse.requireBlock("afterCommit")).effects().addHook(action, true);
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
    Arguments.present(action, "action");
    Invocation.of(Misuse.requireBlock("afterRollback")).effects().addHook(action, false);
  }

  /**
   * Makes {@code change} part of this block's commit. Once the transaction can no longer conflict,
   * every change is prepared, the {@linkplain #commitWith decider} commits, and every change is
   * applied, in order; only then do others see the block's writes. The changes of transactions that
   * conflict are applied in the order of those transactions.
   *
   * <p>Meanwhile, threads that write what the block touched are parked. Those that only read what
   * it wrote get the old values during {@code prepare}, and are parked after that. An unchecked
   * exception from {@code prepare} reaches the caller as it is, and a checked one as the cause of
   * an {@link StmException}.
   *
   * @throws IllegalStateException outside a block or in a read-only one
   */
  public static void defer(Change change) {
    Arguments.present(change, "change");
    writableEffects("defer").defer(change);
  }

  /**
   * Has this block commit if and only if {@code decider} does. Call it before starting any work
   * that the decider would have to roll back, since every read of a ref may end the attempt.
   *
   * <p>From then on a block that can run again never parks for another transaction, which might be
   * waiting for the outside system's locks. It rolls back, waits, and runs again.
   *
   * @throws IllegalStateException outside a block, in a read-only one, or if the transaction has a
   *     decider already; the one that is refused gets no call
   */
  public static void commitWith(Decider decider) {
    Arguments.present(decider, "decider");
    writableEffects("commitWith").commitWith(decider);
  }

  private static Effects writableEffects(String operation) {
    Transaction tx = Misuse.requireBlock(operation);
    tx.requireWritable();
    return Invocation.of(tx).effects();
  }

  /**
   * Runs the block exactly once, so it may do I/O. It is {@code atomic} with {@link
   * #becomeIrrevocable} as its first step.
   */
  public static <X extends Exception> void irrevocable(Block<X> block) throws X {
    Runner.run(block, BlockType.BLOCK, Options.IRREVOCABLE);
  }

  /** Like {@link #irrevocable(Block)}, and returns what the block returned. */
  public static <R extends @Nullable Object, X extends Exception> R irrevocable(
      Computation<R, X> block) throws X {
    return Runner.compute(block, Options.IRREVOCABLE);
  }

  /**
   * Once this returns, the transaction is never run again; it may be run again first. One
   * transaction is irrevocable at a time. Writers of what it has touched wait for it, and everyone
   * else carries on.
   *
   * <p>An exception still undoes its writes. From here on it ignores timeouts and interrupts, and
   * waiting in {@code retry} is misuse.
   *
   * @throws IllegalStateException outside a block
   */
  public static void becomeIrrevocable() {
    Transaction tx = Misuse.requireBlock("becomeIrrevocable()");
    Invocation.of(tx).becomeIrrevocable(tx);
  }

  /**
   * Runs the block once, as a hardware transaction would, and says how that ended. It never parks
   * for another transaction. An exception undoes the block and reaches the caller as it is.
   *
   * <p>Inside another block it is nested, and "committed" means that its writes have joined that
   * block's. Conflicts, waits for other threads and capacity are then the outermost block's affair.
   */
  public static <X extends Exception> Attempt tryAtomic(Block<X> block) throws X {
    return Runner.run(block, BlockType.BLOCK, Options.TRY) instanceof Attempt outcome
        ? outcome
        : Attempt.COMMITTED;
  }

  /**
   * Undoes the innermost {@link #tryAtomic}, which then reports {@code code}. In a section of an
   * {@link ElidedLock} it ends speculation, and the section runs again under the real lock; where
   * the section does not speculate it does nothing, like the hardware instruction.
   *
   * @throws IllegalStateException anywhere else
   */
  public static void abort(int code) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      throw Misuse.abortWithoutAttempt();
    }
    Invocation.of(tx).speculation().abortExplicitly(tx, code);
  }

  /**
   * Runs the block exactly once, so it may do I/O, and beside any number of others. It captures
   * what it reads (shared) and writes (exclusively) until it ends, and waits for what others have
   * captured. An exception undoes its writes. Read with {@code getForUpdate} what will be written.
   *
   * @throws DeadlockException if this block is chosen to break a cycle of waits; it has been undone
   * @throws IllegalStateException inside a block that may run again, or if it waits in {@code
   *     retry} outside a {@link #subtask}
   */
  public static <X extends Exception> void locking(Block<X> block) throws X {
    Runner.run(block, BlockType.BLOCK, Options.LOCKING);
  }

  /** Like {@link #locking(Block)}, and returns what the block returned. */
  public static <R extends @Nullable Object, X extends Exception> R locking(Computation<R, X> block)
      throws X {
    return Runner.compute(block, Options.LOCKING);
  }

  /**
   * Runs a part of a {@code locking} block that commits at its own end, and releases what it alone
   * has captured. It sees its parents' writes. What it does to an object that a parent holds
   * commits or is undone with that parent; a collection counts as one object.
   *
   * <p>It may wait in {@code retry}, and then runs again alone.
   *
   * @throws IllegalStateException outside a {@code locking} or irrevocable block
   */
  public static <X extends Exception> void subtask(Block<X> block) throws X {
    Nesting.subtask(block, BlockType.BLOCK);
  }

  /** Like {@link #subtask(Block)}, and returns what the block returned. */
  public static <R extends @Nullable Object, X extends Exception> R subtask(Computation<R, X> block)
      throws X {
    return RefOperations.cast(Nesting.subtask(block, BlockType.COMPUTATION));
  }

  /** Whether the calling thread is running a block. In a hook, change or decider it is not. */
  public static boolean inTransaction() {
    return Transaction.runningOrNull() != null;
  }

  /**
   * Checks that the weaver has run on these classes. Call it at start-up: without weaving, the
   * annotations do nothing. Where the program runs from folders, it also looks for a class that has
   * been compiled again since its folder was woven, as by an IDE.
   *
   * @throws IllegalStateException naming the first class that is not woven
   */
  public static void requireWoven(Class<?> type, Class<?>... more) {
    if (!Layout.isWoven(Arguments.present(type, "class"))) {
      throw new IllegalStateException(Layout.notWoven(type));
    }
    StaleClasses.refuseAround(type, false);
    for (Class<?> each : Arguments.present(more, "list of classes")) {
      requireWoven(each);
    }
  }

  /** What all transactions of this JVM have done so far. */
  public static Stats stats() {
    return Stats.now();
  }
}
