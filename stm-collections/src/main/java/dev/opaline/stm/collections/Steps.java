package dev.opaline.stm.collections;

import dev.opaline.stm.engine.BlockRunner.Step;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.NoSuchElementException;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Runs the collections' operations as part of the running block, or else on their own. */
final class Steps {

  private Steps() {}

  /** For a step that calls no user code once it has begun to write. */
  static <R extends @Nullable Object> R join(Step<R> step) {
    Transaction tx = Transaction.running();
    return tx != null ? step.run(tx) : Waits.RUNNER.run(step);
  }

  /** Like {@link #join}, for a step that changes nothing. */
  static <R extends @Nullable Object> R read(Step<R> step) {
    Transaction tx = Transaction.running();
    return tx != null ? step.run(tx) : Waits.RUNNER.readAlone(step);
  }

  /**
   * For any step that changes something: inside a block, an exception undoes it.
   *
   * @param group the collection, unless the step changes only one key, which it captures itself
   */
  static <R extends @Nullable Object> R change(@Nullable CellGroup group, Step<R> step) {
    Transaction tx = Transaction.running();
    if (tx != null && group != null) {
      group.beforeChange(tx);
    }
    return Waits.RUNNER.run(step);
  }

  /** Like {@link #change}, and cheaper, for a step that calls no user code but a comparator. */
  static <R extends @Nullable Object> R edit(CellGroup group, Step<R> step) {
    Transaction tx = Transaction.running();
    if (tx == null) {
      return Waits.RUNNER.run(step);
    }
    group.beforeChange(tx);
    return undoable(tx, step);
  }

  /** Runs a step that registers no effects, and undoes it if it throws. */
  static <R extends @Nullable Object> R undoable(Transaction tx, Step<R> step) {
    int depth = tx.openNested();
    try {
      R result = step.run(tx);
      tx.keepNested(depth);
      return result;
    } catch (Throwable thrown) {
      tx.undoNested(depth);
      throw thrown;
    }
  }

  /** Like {@link #change}, without a result. */
  static void run(CellGroup group, Consumer<Transaction> step) {
    change(
        group,
        tx -> {
          step.accept(tx);
          return true;
        });
  }

  // Only a collection's typed methods put values into its cells.
  @SuppressWarnings({"unchecked", "NullAway", "TypeParameterUnusedInFormals"})
  static <T extends @Nullable Object> T cast(@Nullable Object value) {
    return (T) value;
  }

  static <T> T present(@Nullable T element) {
    if (element == null) {
      throw new NoSuchElementException("The collection is empty");
    }
    return element;
  }

  /** A count as {@code size()} returns it. */
  static int clamp(long count) {
    return (int) Math.min(count, Integer.MAX_VALUE);
  }
}
