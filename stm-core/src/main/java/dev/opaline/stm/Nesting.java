package dev.opaline.stm;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import org.jspecify.annotations.Nullable;

/** Runs a block inside another, so that it can be undone alone. */
final class Nesting {
  private Nesting() {}

  /** Runs any kind of call inside the block that is running. */
  static @Nullable Object enter(Transaction tx, Object block, Shape shape, Options options) {
    tx.refuseInCallback();
    if (options.elision() != null) {
      return Call.of(tx).speculation.runNestedSection(tx, block, shape, options.elision());
    }
    if (options.kind() == Options.Kind.TRY) {
      return Call.of(tx).speculation.tryNested(tx, (Block<?>) block);
    }
    if (options.kind() == Options.Kind.IRREVOCABLE) {
      Call.of(tx).becomeIrrevocable(tx);
    }
    if (options.kind() == Options.Kind.LOCKING) {
      Call.of(tx).enterLocking(tx);
    }
    return run(tx, block, shape, options);
  }

  /** Runs a block that commits by itself, in the middle of one that runs once. */
  static @Nullable Object subtask(Object block, Shape shape) {
    Misuse.requireArgument(block, "block");
    Transaction tx = Transaction.running();
    if (tx == null || !tx.runsOnce()) {
      throw new IllegalStateException(
          "subtask(...) was called outside a locking block; call it inside locking(() -> ...)");
    }
    tx.throwIfSignalled();
    Subtask link = new Subtask(tx);
    Options options = Call.of(tx).forSubtask(link);
    link.suspendParent();
    try {
      return Runner.run(block, shape, options);
    } finally {
      link.resumeParent();
    }
  }

  static @Nullable Object run(Transaction tx, Object block, Shape shape, Options options) {
    Effects before = Call.effectsOf(tx);
    int firstEffect = before == null ? 0 : before.size();
    int depth = tx.openNested();
    try {
      if (options.kind() == Options.Kind.SNAPSHOT) {
        tx.makeReadOnly();
      }
      Object result = shape.run(block, tx);
      tx.keepNested(depth);
      return result;
    } catch (Throwable thrown) {
      Effects effects = Call.effectsOf(tx);
      if (effects != null) {
        effects.undoFrom(firstEffect, tx);
      }
      tx.undoNested(depth);
      // The outermost block does the waiting, and comes back here when the time is up.
      if (options.timeout() != null
          && tx.signal() == Signal.RETRY
          && Call.of(tx).hasExpired(NANOSECONDS.convert(options.timeout()))) {
        tx.answer(Signal.RETRY);
        throw TransactionTimeoutException.of(options);
      }
      tx.throwIfSignalled(); // whatever the block made of it
      throw Failures.rethrow(thrown);
    }
  }

  /** Runs {@code first}; if that retries, runs {@code second} in its place. */
  static @Nullable Object orElse(Object first, Object second, Shape shape) {
    Misuse.requireArgument(first, "first block");
    Misuse.requireArgument(second, "second block");
    Transaction tx = Transaction.running();
    if (tx == null) {
      return Runner.<@Nullable Object>compute(() -> orElse(first, second, shape), Options.ATOMIC);
    }
    tx.throwIfSignalled(); // an earlier retry that was caught is not this call's to answer
    try {
      return run(tx, first, shape, Options.ATOMIC);
    } catch (Signal signal) {
      if (!tx.answer(Signal.RETRY)) {
        throw signal;
      }
    }
    return run(tx, second, shape, Options.ATOMIC);
  }
}
