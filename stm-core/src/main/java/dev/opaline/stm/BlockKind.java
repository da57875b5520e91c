package dev.opaline.stm;

import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/**
 * How one kind of block begins, ends and nests. This class is the kind of {@code atomic}, and each
 * other kind overrides what it does differently. {@link Section} is that of a lock's sections.
 *
 * <p>A parameter {@code call} is null while a first attempt has had no need of an {@link
 * Invocation}.
 */
class BlockKind {
  /** Sets up an attempt that has just begun. */
  void begin(Transaction tx, @Nullable Invocation call) {
    if (call != null) {
      call.escalate(tx);
    }
  }

  /** Sets up a block of this kind that has just begun inside another. */
  void beginNested(Transaction tx) {}

  /** Ends an attempt whose block has returned, like {@link Transaction#commit}. */
  boolean commit(Transaction tx, @Nullable Invocation call) {
    return call == null ? tx.commit() : call.commitWithEffects(tx);
  }

  /** Ends an attempt whose block has thrown. */
  void afterThrow(Transaction tx, Invocation call) {}

  /** Is told that the attempt will never be run again. */
  void afterBecomingIrrevocable(Transaction tx) {}

  /** Follows an attempt that was given up, and that will be run again at once. */
  void beforeRerun(Transaction tx, Invocation call) {}

  void countCommit(Transaction tx, @Nullable Invocation call) {
    tx.countCommit();
  }

  /** Runs a block of this kind inside another. */
  @Nullable Object runNested(Transaction tx, Object block, BlockType type, Options options) {
    return Nesting.run(tx, block, type, options);
  }

  /** Without the timeout, which needs the start of an {@link Invocation}. */
  WaitLimit waitLimit() {
    return WaitLimit.UNTIL_INTERRUPTED;
  }

  /** Whether the first attempt may abort, as a hardware transaction does. */
  boolean speculates() {
    return false;
  }

  /** Whether a call that keeps failing turns to capturing before its block runs. */
  final boolean escalates() {
    return !speculates();
  }

  /** Whether the call reports a failed attempt instead of making another. */
  boolean triesOnce() {
    return false;
  }

  /** Whether the block is promised never to run again. */
  boolean runsOnce() {
    return false;
  }

  /** Whether it is a user's block that a conflict would run again. */
  boolean mayRunAgain() {
    return true;
  }

  /** If not, {@code retry} ends the thread's part in the call, with {@link #takeOver}. */
  boolean waitsOnThread() {
    return true;
  }

  /** Must close the set, and resume the call once one of its cells changes or the limit is over. */
  void takeOver(Invocation call, RetrySet reads, WaitLimit limit) {
    throw new UnsupportedOperationException();
  }

  /**
   * Is told that the call is over, but for a wait for stores. It returns true to end the thread's
   * part in the call, and must then call {@link Invocation#isDone} again.
   */
  boolean endsAfterSync(Invocation call, Durability owed, @Nullable Object result) {
    return false;
  }

  /** One call on a ref or collection outside a block. It ignores interrupts, and is not counted. */
  static final class Lone extends BlockKind {
    private final boolean onlyReads;

    Lone(boolean onlyReads) {
      this.onlyReads = onlyReads;
    }

    @Override
    boolean mayRunAgain() {
      return false;
    }

    @Override
    void begin(Transaction tx, @Nullable Invocation call) {
      if (onlyReads && call == null) {
        tx.tryWithoutReadLog();
      }
      super.begin(tx, call);
    }

    @Override
    void countCommit(Transaction tx, @Nullable Invocation call) {}

    @Override
    WaitLimit waitLimit() {
      return WaitLimit.FOREVER;
    }
  }

  /** Only the first attempt goes without a read log. */
  static final class ReadOnly extends BlockKind {
    /** What {@link #begin} comes to in a first attempt, outside checked mode. */
    static void beginFirst(Transaction tx) {
      tx.tryWithoutReadLog();
      tx.makeReadOnly(false);
    }

    @Override
    void begin(Transaction tx, @Nullable Invocation call) {
      if (call == null && !CheckedMode.ON) { // which needs the log
        tx.tryWithoutReadLog();
      }
      super.begin(tx, call);
      beginNested(tx);
    }

    @Override
    void beginNested(Transaction tx) {
      tx.makeReadOnly(false);
    }
  }

  static final class Snapshot extends BlockKind {
    @Override
    boolean mayRunAgain() {
      return false;
    }

    @Override
    void begin(Transaction tx, @Nullable Invocation call) {
      tx.useSnapshot(true);
      beginNested(tx);
    }

    @Override
    void beginNested(Transaction tx) {
      tx.makeReadOnly(true);
    }
  }

  static final class Irrevocable extends BlockKind {
    @Override
    void begin(Transaction tx, @Nullable Invocation call) {
      Invocation.of(tx).becomeIrrevocable(tx);
    }

    @Override
    @Nullable Object runNested(Transaction tx, Object block, BlockType type, Options options) {
      Invocation.of(tx).becomeIrrevocable(tx);
      return super.runNested(tx, block, type, options);
    }
  }

  static final class Locking extends BlockKind {
    @Override
    void begin(Transaction tx, @Nullable Invocation call) {
      tx.runOnce();
    }

    @Override
    @Nullable Object runNested(Transaction tx, Object block, BlockType type, Options options) {
      if (!tx.runsOnce() && !tx.isPureSnapshot()) {
        throw Misuse.lockingInRerunnable();
      }
      Invocation.of(tx).promiseToRunOnce();
      return super.runNested(tx, block, type, options);
    }

    @Override
    boolean runsOnce() {
      return true;
    }
  }

  /** One subtask. It is never nested, since its parent is set aside. */
  static final class Open extends BlockKind {
    private final Subtask link;

    // The parent's.
    private final WaitLimit limit;
    private final @Nullable Duration longestWait;

    Open(Subtask link, WaitLimit limit, @Nullable Duration longestWait) {
      this.link = link;
      this.limit = limit;
      this.longestWait = longestWait;
    }

    @Override
    boolean mayRunAgain() {
      return false;
    }

    @Override
    void begin(Transaction tx, @Nullable Invocation call) {
      link.begin(tx);
      if (longestWait != null) {
        Invocation.of(tx).limits.limitEachWait(longestWait);
      }
    }

    @Override
    boolean commit(Transaction tx, @Nullable Invocation call) {
      return link.commit(tx, () -> super.commit(tx, call));
    }

    @Override
    WaitLimit waitLimit() {
      return limit;
    }
  }

  static final class Try extends BlockKind {
    @Override
    boolean mayRunAgain() {
      return false;
    }

    @Override
    boolean commit(Transaction tx, @Nullable Invocation call) {
      Speculation.requireCapacity(tx);
      return super.commit(tx, call);
    }

    @Override
    @Nullable Object runNested(Transaction tx, Object block, BlockType type, Options options) {
      return Invocation.of(tx).speculation().tryNested(tx, block, type);
    }

    @Override
    WaitLimit waitLimit() {
      return WaitLimit.NONE;
    }

    @Override
    boolean speculates() {
      return true;
    }

    @Override
    boolean triesOnce() {
      return true;
    }
  }
}
