package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.time.Duration;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * One call of Kotlin's {@code atomically}. Its coroutine makes the attempts, and learns of a
 * cancellation only between them, so unlike an {@link AsyncCall} it races with nobody.
 */
final class CoroutineCall extends BlockKind implements BlockRunner.Resumable {
  /** Set before there is any transactor, whose class lies above this one. */
  private static @Nullable Function<Object, Options> optionsOf;

  private final BlockRunner.Step<?> step;
  private final Options options;

  /** Null until it first waits. */
  private @Nullable Invocation call;

  private @Nullable Object result;

  // What it is to wait for, until that wait begins.
  private @Nullable RetrySet reads;
  private WaitLimit limit = WaitLimit.FOREVER;

  private @Nullable TimedWatch watch;

  /** The syncs that its outcome waits for, if it does. */
  private @Nullable Durability owed;

  CoroutineCall(BlockRunner.Step<?> step, @Nullable Object transactor) {
    Options given =
        transactor == null ? Options.ATOMIC : requireNonNull(optionsOf).apply(transactor);
    this.step = step;
    options = new Options(this, given.name(), given.counts(), given.timeout(), given.maxAttempts());
  }

  static void learnOptions(Function<Object, Options> ofTransactor) {
    optionsOf = ofTransactor;
  }

  @Override
  public boolean proceed() {
    if (Transaction.active() != null) {
      throw new IllegalStateException(
          "atomically was called inside a block, which cannot suspend; call atomic there");
    }
    if (call == null) {
      result = Runner.run(step, BlockType.STEP, options);
    } else if (owed != null) {
      return !owed.isPending() && call.isDone(result);
    } else {
      if (watch != null) {
        call.resumeWith(watch.end(true));
        watch = null;
      }
      result = Runner.resume(call, step, BlockType.STEP, options);
    }
    return reads == null && owed == null;
  }

  @Override
  public @Nullable Object result() {
    return result;
  }

  @Override
  public boolean isEnding() {
    return owed != null;
  }

  @Override
  public void await(Object dispatcher, Runnable wake) {
    if (owed != null) {
      owed.afterSync(wake);
      return;
    }
    RetrySet set = requireNonNull(reads);
    reads = null;
    watch =
        new TimedWatch(set) {
          @Override
          protected void run() {
            wake.run();
            expectProgress();
          }
        };
    watch.begin(dispatcher, limit);
  }

  @Override
  public void abandon() {
    if (reads != null) {
      reads.close();
      reads = null;
    }
    if (watch != null) {
      watch.end(false);
      watch = null;
    }
  }

  @Override
  public RuntimeException timeoutAfter(Duration timeout) {
    return TransactionTimeoutException.of(new Options(this, options.name(), null, timeout, 0));
  }

  // As the kind of its block

  @Override
  boolean waitsOnThread() {
    return false;
  }

  @Override
  void takeOver(Invocation waiting, RetrySet set, WaitLimit until) {
    call = waiting;
    reads = set;
    limit = until;
  }

  @Override
  boolean endsAfterSync(Invocation ended, Durability syncs, @Nullable Object outcome) {
    if (owed != null || !syncs.isPending()) {
      return false;
    }
    call = ended;
    owed = syncs;
    return true;
  }
}
