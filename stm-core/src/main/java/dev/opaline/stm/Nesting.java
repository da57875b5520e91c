package dev.opaline.stm;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** Runs a block inside another, so that it can be undone alone. */
final class Nesting {
  private Nesting() {}

  /** Runs a block that commits by itself, in the middle of one that runs once. */
  static @Nullable Object subtask(Object block, BlockType type) {
    Arguments.present(block, "block");
    Transaction tx = Transaction.running();
    if (tx == null || !tx.runsOnce()) {
      throw new IllegalStateException(
          "subtask(...) was called outside a locking block; call it inside locking(() -> ...)");
    }
    tx.throwIfSignalled();
    Subtask link = new Subtask(tx, true);
    Options options = Invocation.of(tx).forSubtask(link);
    return link.<@Nullable Object>run(() -> Runner.run(block, type, options));
  }

  /** Runs a block in no transaction, whether or not the thread is in one. */
  static <R extends @Nullable Object> R outside(Computation<R, ?> block) {
    Transaction tx = Transaction.runningOrNull();
    if (tx != null) {
      Invocation.awaitDurableReads(tx);
    }
    return Subtask.<R>outside(
        () -> {
          try {
            return block.compute();
          } catch (Exception e) {
            throw Failures.rethrow(e);
          }
        });
  }

  static @Nullable Object run(Transaction tx, Object block, BlockType type, Options options) {
    Effects before = Invocation.effectsOf(tx);
    int firstEffect = before == null ? 0 : before.size();
    int depth = tx.openNested();
    int enclosing = before == null ? 0 : before.openBlocks;
    try {
      if (before != null) {
        before.openBlock();
        if (type != BlockType.STEP) {
          before.beginUsersBlock();
        }
      }
      options.kind().beginNested(tx);
      Object result = type.run(block, tx);
      tx.keepNested(depth);
      return result;
    } catch (Throwable thrown) {
      Effects effects = Invocation.effectsOf(tx);
      if (effects != null) {
        effects.undoFrom(firstEffect, tx);
      }
      tx.undoNested(depth);
      // The outermost block does the waiting, and comes back here when the time is up.
      if (options.timeout() != null
          && tx.signal() == Signal.RETRY
          && Invocation.of(tx).limits.hasExpired(NANOSECONDS.convert(options.timeout()))) {
        tx.answer(Signal.RETRY);
        throw TransactionTimeoutException.of(options);
      }
      tx.throwIfSignalled(); // whatever the block made of it
      throw Failures.rethrow(thrown);
    } finally {
      if (before != null) {
        before.openBlocks = enclosing;
      }
    }
  }

  /** Runs {@code first}; if that retries, runs {@code second} in its place. */
  static @Nullable Object orElse(Object first, Object second, BlockType type) {
    Arguments.present(first, "first block");
    Arguments.present(second, "second block");
    Transaction tx = Transaction.running();
    if (tx == null) {
      return Runner.<@Nullable Object>compute(() -> orElse(first, second, type), Options.ATOMIC);
    }
    tx.throwIfSignalled(); // an earlier retry that was caught is not this call's to answer
    try {
      return run(tx, first, type, Options.ATOMIC);
    } catch (Signal signal) {
      if (!tx.answer(Signal.RETRY)) {
        throw signal;
      }
    }
    return run(tx, second, type, Options.ATOMIC);
  }
}
