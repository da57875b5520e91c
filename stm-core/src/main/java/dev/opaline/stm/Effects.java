package dev.opaline.stm;

import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.StoredAccess;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimits;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** What an attempt has registered besides its reads and writes, in order. */
final class Effects {
  private static final class Hook {
    final int order;
    final Runnable action;
    final boolean onCommit;
    private boolean undone;

    /** Whether it is also due if a store loses the commit, in place of the hooks for a commit. */
    private boolean onLoss;

    Hook(int order, Runnable action, boolean onCommit) {
      this.order = order;
      this.action = action;
      this.onCommit = onCommit;
    }
  }

  private static final int[] NO_BLOCKS = {};

  /** What {@code beforeCommit} has registered. */
  private record Check(int order, Runnable action) {}

  private List<Check> checks = List.of();
  private int checksRun;

  private final List<Hook> hooks = new ArrayList<>();
  private final Failures failures = new Failures();
  private final Changes changes;

  // Most attempts have one attachment at most.
  private @Nullable Object firstKey;
  private @Nullable Object firstAttachment;
  private @Nullable IdentityHashMap<Object, Object> attachments;

  /** Null until the attempt has changed a store, or has read there what is not durable yet. */
  private @Nullable Durability durability;

  private int size;

  /** For each open nested block that began after the first effect, the {@link #size} just then. */
  private int[] blockStarts = NO_BLOCKS;

  /** How many of those there are. Not private, so that it can be set with no room for a call. */
  int openBlocks;

  private @Nullable Runnable beforeEachBlock;

  Effects(WaitLimits limits) {
    changes = new Changes(failures, limits);
  }

  void openBlock() {
    if (openBlocks == blockStarts.length) {
      blockStarts = Arrays.copyOf(blockStarts, 2 * openBlocks + 4);
    }
    blockStarts[openBlocks++] = size;
  }

  void beforeEachBlock(Runnable step) {
    Runnable earlier = beforeEachBlock;
    beforeEachBlock =
        earlier == null
            ? step
            : () -> {
              earlier.run();
              step.run();
            };
  }

  /** Follows {@link #openBlock}, if the block is a user's. */
  void beginUsersBlock() {
    if (beforeEachBlock != null) {
      beforeEachBlock.run();
    }
  }

  /** See {@link dev.opaline.stm.engine.Call#hasBlockBetween}. */
  boolean hasBlockBetween(int earlier, int later) {
    for (int i = openBlocks - 1; i >= 0 && blockStarts[i] > earlier; i--) {
      if (blockStarts[i] <= later) {
        return true;
      }
    }
    return false;
  }

  /** How many effects have been registered so far. */
  int size() {
    return size;
  }

  void addHook(Runnable action, boolean onCommit) {
    failures.reserve(size + 2);
    hooks.add(new Hook(size++, action, onCommit));
  }

  /** Exactly one of the two is going to run. */
  void addStart(Runnable start, Runnable ifNot) {
    addHook(start, true);
    addHook(ifNot, false);
    hooks.get(hooks.size() - 1).onLoss = true;
  }

  void addCheck(Runnable action) {
    changes.requireUnprepared("beforeCommit");
    checks = checks.isEmpty() ? new ArrayList<>() : checks;
    checks.add(new Check(size++, action));
  }

  boolean hasChecks() {
    return checksRun < checks.size();
  }

  /** Each once, in order, with those that they register in turn. */
  void runChecks(Transaction tx) {
    while (checksRun < checks.size() && tx.signal() == null) {
      checks.get(checksRun++).action.run();
    }
  }

  void defer(Change change) {
    failures.reserve(size + 2);
    changes.add(size++, change);
  }

  void commitWith(Decider decider) {
    failures.reserve(size + 2);
    changes.add(size++, decider);
  }

  boolean hasChanges() {
    return !changes.isEmpty();
  }

  /** Whether {@link #runHooks} has anything to run for a block that was undone. */
  boolean hasUndoneHooks() {
    for (int i = 0; i < hooks.size(); i++) {
      if (hooks.get(i).undone && !hooks.get(i).onCommit) {
        return true;
      }
    }
    return false;
  }

  boolean isPreparing() {
    return changes.isPreparing();
  }

  boolean isPrepared() {
    return changes.isPrepared();
  }

  /** See {@link Changes#prepare}. */
  boolean prepare(Transaction tx) {
    return changes.prepare(tx, durability);
  }

  boolean commit(Transaction tx) {
    prepareRecord(tx);
    if (hasChanges()) {
      return changes.commit(tx, durability);
    }
    return durability == null ? tx.commit() : StoredAccess.commit(tx, durability);
  }

  Durability durability() {
    if (durability == null) {
      failures.reserve(size + 3);
      durability = new Durability();
    }
    return durability;
  }

  @Nullable Durability durabilityIfAny() {
    return durability;
  }

  /** See {@link Durability#prepare}. */
  void prepareRecord(Transaction tx) {
    if (durability != null) {
      durability.prepare(tx);
    }
  }

  /** The attempt has committed in memory, but may rest on what a store has lost. */
  void loseCommit(Throwable loss) {
    failures.add(loss);
    hooks.removeIf(hook -> hook.onCommit);
    hooks.forEach(hook -> hook.undone |= hook.onLoss);
  }

  /** The attempt has changed nothing, and counts as undone after all. */
  void undoHooks() {
    hooks.forEach(hook -> hook.undone = true);
  }

  /** This attempt's one object for the key, such as the cell of a {@link TLocal}. */
  @SuppressWarnings("ReferenceEquality") // as in the map
  <T> T attachment(Object key, Supplier<T> make) {
    if (firstKey == null) {
      firstKey = key;
    }
    if (firstKey == key) {
      firstAttachment = firstAttachment == null ? make.get() : firstAttachment;
      return RefOperations.cast(firstAttachment);
    }
    if (attachments == null) {
      attachments = new IdentityHashMap<>(2);
    }
    return RefOperations.cast(attachments.computeIfAbsent(key, absent -> make.get()));
  }

  /** The block that registered everything from {@code first} on is undone. */
  void undoFrom(int first, Transaction tx) {
    for (int i = hooks.size() - 1; i >= 0 && hooks.get(i).order >= first; i--) {
      hooks.get(i).undone = true;
    }
    while (!checks.isEmpty() && checks.get(checks.size() - 1).order >= first) {
      checks.remove(checks.size() - 1);
    }
    if (durability != null) {
      durability.abandon(); // it has a record only once the outermost block has returned
    }
    changes.undoFrom(first, tx);
  }

  /** Runs the hooks that are due, and returns all that has failed. */
  Failures runHooks() {
    for (int i = hooks.size() - 1; i >= 0; i--) {
      Hook hook = hooks.get(i);
      if (hook.undone && !hook.onCommit) {
        failures.run(hook.action);
      }
    }
    for (int i = 0; i < hooks.size(); i++) { // no iterator: the heap may be full
      Hook hook = hooks.get(i);
      if (!hook.undone && hook.onCommit) {
        failures.run(hook.action);
      }
    }
    return failures;
  }
}
