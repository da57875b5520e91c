package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Backoff;
import dev.opaline.stm.engine.Call;
import dev.opaline.stm.engine.CaptureMode;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.Irrevocability;
import dev.opaline.stm.engine.Places;
import dev.opaline.stm.engine.RetrySet;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Supply;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimit;
import dev.opaline.stm.engine.WaitLimits;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * One outermost call, across its attempts: its limits, its failures so far, and the outcome of the
 * latest attempt. {@link #conclude} notes that outcome while the attempt still holds its captures;
 * {@link #isDone} acts on it once everything is released.
 */
final class Invocation implements Call {
  final WaitLimits limits;
  private final Options options;
  private final BlockKind kind;
  private final Escalation escalation = new Escalation();
  private @Nullable Speculation speculation;

  /** Null until the block is irrevocable. */
  private @Nullable Irrevocability irrevocable;

  /** Whether a {@code locking} block has begun, which must not run again. */
  private boolean runsOnce;

  private boolean hasSubtasks;
  private boolean refusesStores;

  /** Undoes a subtask that a framework has begun and not yet ended, if there is one. */
  private @Nullable Runnable openSubtask;

  /** Whether checked mode has had its trial run. */
  private boolean tried;

  /**
   * With what the last wait has allotted to it. Null while a wait has them, or if it has had none.
   */
  private @Nullable Places places;

  /** See {@link CheckedMode#end}. */
  private @Nullable Object suspect;

  // Kept only where the attempts are limited.
  private int conflicts;
  private @Nullable Set<Cell> inConflict;
  private List<Cell> lastWrites = List.of();

  // The latest attempt.
  private @Nullable Effects effects;
  private @Nullable Signal signal;
  private @Nullable Throwable thrown;
  private @Nullable Cell obstacle;
  private CaptureMode wanted = CaptureMode.WRITE;

  /** For an attempt that must wait for a store: whether it has committed any change. */
  private boolean hasChanged;

  private @Nullable RetrySet retrySet;

  /** A read that code in {@code outside} changes in every attempt, if there is one. */
  private @Nullable Cell spoilt;

  /** If set, makes what to throw in place of waiting. */
  private @Nullable Supplier<RuntimeException> refusal;

  Invocation(Options options) {
    this.options = options;
    kind = options.kind();
    runsOnce = kind.runsOnce();
    limits = new WaitLimits(kind.waitLimit(), options.timeout(), !kind.waitsOnThread());
  }

  /** The call that this attempt belongs to. */
  static Invocation of(Transaction tx) {
    if (tx.context() instanceof Invocation call) {
      return call;
    }
    Invocation call =
        new Invocation(tx.context() instanceof Options given ? given : Options.ATOMIC);
    tx.setContext(call);
    return call;
  }

  /** See {@link dev.opaline.stm.engine.BlockRunner#startAtCommit}. */
  static void startAtCommit(Runnable start, Runnable ifNot) {
    Transaction tx = Transaction.runningOrNull();
    if (tx == null) {
      start.run();
    } else {
      of(tx).effects().addStart(start, ifNot);
    }
  }

  /** The effects of this attempt, if it has any. */
  static @Nullable Effects effectsOf(Transaction tx) {
    return tx.context() instanceof Invocation call ? call.effects : null;
  }

  @Override
  public @Nullable String name() {
    return options.name();
  }

  @Override
  public Events.@Nullable Counts counts() {
    return options.counts();
  }

  @Override
  public WaitLimits limits() {
    return limits;
  }

  @Override
  public void beforeWait(@Nullable Cell cell, CaptureMode mode) {
    if (places != null) {
      places.passOnUnlessAt(cell, mode);
    }
  }

  @Override
  public boolean isPreparing() {
    return effects().isPreparing();
  }

  @Override
  public boolean isPrepared() {
    return effects().isPrepared();
  }

  @Override
  public int nextEffect() {
    return effects().size();
  }

  @Override
  public boolean hasBlockBetween(int earlier, int later) {
    return effects().hasBlockBetween(earlier, later);
  }

  @Override
  public <T> T attachment(Object key, Supplier<T> make) {
    return effects().attachment(key, make);
  }

  @Override
  public void beforeEachNestedBlock(Runnable step) {
    effects().beforeEachBlock(step);
  }

  @Override
  public Durability durability() {
    Durability durability = effects().durability();
    if (refusesStores) {
      durability.refuseChanges();
    }
    return durability;
  }

  /** For a call whose commit is up to a framework. */
  void refuseStores() {
    refusesStores = true;
  }

  private @Nullable Durability owed() {
    return effects == null ? null : effects.durabilityIfAny();
  }

  /** Comes before what the attempt has read is given to code that is not undone with it. */
  static void awaitDurableReads(Transaction tx) {
    Durability owed = tx.context() instanceof Invocation call ? call.owed() : null;
    if (owed != null) {
      owed.awaitOrThrow();
    }
  }

  @Override
  public int countOutsideConflict() {
    return escalation.countOutsideConflict();
  }

  Effects effects() {
    if (effects == null) {
      effects = new Effects(limits);
    }
    return effects;
  }

  Speculation speculation() {
    if (speculation == null) {
      speculation = new Speculation(kind);
    }
    return speculation;
  }

  /** How many attempts have failed since the block last waited. */
  int failures() {
    return escalation.failures();
  }

  @Override
  public void refuseToWait(Supplier<RuntimeException> why) {
    refusal = why;
  }

  void becomeIrrevocable(Transaction tx) {
    if (speculation().isOn()) {
      throw speculation().abort(tx, Attempt.UNSUPPORTED);
    }
    escalation.expectIrrevocable();
    tx.throwIfSignalled();
    if (irrevocable == null) {
      irrevocable = Irrevocability.reach(tx);
      limits.liftDeadline();
      kind.afterBecomingIrrevocable(tx);
      beforeIo(tx);
    }
    awaitDurableReads(tx);
  }

  /**
   * Comes when the attempt has captured all that it has used, and may go on to wait for a device.
   */
  private void beforeIo(Transaction tx) {
    if (places != null) {
      places.passOnUnlessTakenBy(tx);
    }
  }

  /** Gives the call its places back after a wait without a thread. */
  void resumeWith(@Nullable Places kept) {
    places = kept;
  }

  /** Lets others have what was allotted to this call. */
  void passOn() {
    if (places != null) {
      places.passOn();
    }
  }

  void promiseToRunOnce() {
    runsOnce = true;
  }

  /** The options of a subtask of this call's attempt. */
  Options forSubtask(Subtask link) {
    hasSubtasks = true;
    return options.as(new BlockKind.Open(link, limits.ofCall(), limits.longestWait()));
  }

  void setOpenSubtask(@Nullable Runnable undo) {
    openSubtask = undo;
  }

  // An attempt's begin and end

  Transaction nextDescriptor() {
    try {
      return Transaction.acquire();
    } catch (VirtualMachineError e) {
      passOn();
      throw e;
    }
  }

  /** Sets up an attempt after the first. */
  void beginAgain(Transaction tx) {
    tx.setContext(this);
    limits.beginAttempt();
    refusal = null;
    hasChanged = false;
    if (signal == Signal.GIVE_WAY && obstacle != null) {
      tx.awaitRelease(obstacle, wanted); // or it would only meet the winner again
    }
    kind.begin(tx, this);
    if (CheckedMode.ON) {
      CheckedMode.begin(tx, kind);
    }
  }

  /** Has an attempt that has just begun run in the way that the failures so far call for. */
  void escalate(Transaction tx) {
    escalation.applyTo(tx, obstacle);
  }

  /** Does all that can fail before the decider's commit; like {@link Transaction#secure}. */
  boolean prepare(Transaction tx) {
    if (effects != null) {
      effects.prepareRecord(tx);
    }
    if (effects != null && effects.hasChanges()) {
      beforeIo(tx);
      return effects.prepare(tx);
    }
    return tx.hasWrites() ? tx.secure() : tx.signal() == null;
  }

  boolean commitWithEffects(Transaction tx) {
    if (effects == null) {
      return tx.commit();
    }
    if (effects.hasChanges()) {
      beforeIo(tx);
    }
    return effects.commit(tx);
  }

  /** Commits the attempt if it can be, and notes how it ended. */
  void conclude(Transaction tx, @Nullable Throwable thrownByBlock) {
    Throwable failure = openSubtask == null ? thrownByBlock : undoOpenSubtask(thrownByBlock);
    thrown = failure == null ? afterBlock(tx) : failure;
    boolean committed = false;
    try {
      if (irrevocable != null) {
        irrevocable.report(tx, thrown != null);
      }
      if (thrown == null) {
        boolean changes = owed() != null && (effects().hasChanges() || tx.hasSharedWrites());
        committed = kind.commit(tx, this);
        hasChanged = committed && changes;
      } else {
        kind.afterThrow(tx, this);
      }
    } catch (Throwable t) {
      thrown = t;
    }
    try {
      signal = tx.signal();
      obstacle = tx.obstacle();
      if (committed) {
        options.countCommit(tx, this);
      } else {
        noteFailure(tx);
      }
    } catch (VirtualMachineError e) {
      signal = null;
      thrown = committed ? null : e; // ends the call, after the hooks
    }
    try {
      if (!keepsAllotments()) {
        passOn();
      }
    } catch (VirtualMachineError e) {
      // The outcome stands. There was room for this when the call went to sleep.
    }
  }

  private Throwable undoOpenSubtask(@Nullable Throwable thrownByBlock) {
    Throwable failure = thrownByBlock != null ? thrownByBlock : Misuse.transactionLeftOpen();
    try {
      requireNonNull(openSubtask).run();
    } catch (Throwable t) {
      failure.addSuppressed(t);
    }
    return failure;
  }

  /** Whether the block is going to try again for what was allotted to it, with no hook between. */
  private boolean keepsAllotments() {
    return (isConflict() || signal == Signal.BLOCKED || signal == Signal.TRIAL)
        && (effects == null || !effects.hasUndoneHooks());
  }

  /** Runs what {@code beforeCommit} has registered, and checked mode's last look. */
  void runChecks(Transaction tx) {
    if (effects != null) {
      effects.runChecks(tx);
    }
    if (CheckedMode.ON && tx.signal() == null) {
      suspect = CheckedMode.end(tx, suspect);
    }
  }

  /** Takes the steps between the block's return and its commit, and returns what they throw. */
  private @Nullable Throwable afterBlock(Transaction tx) {
    try {
      runChecks(tx);
    } catch (Throwable t) {
      return t;
    }
    if (CheckedMode.ON
        && tx.signal() == null
        && !tried
        && kind.mayRunAgain()
        && irrevocable == null
        && !runsOnce) {
      tried = true;
      return tx.raise(Signal.TRIAL);
    }
    return null;
  }

  private void noteFailure(Transaction tx) {
    boolean hadChanges = effects != null && effects.hasChanges();
    boolean hadDecider = limits.holdsOutsideLocks();
    if (effects != null) {
      effects.undoFrom(0, tx);
    }
    if (signal == null) {
      return;
    }
    thrown = null; // the signal itself, or whatever the block made of it
    if (signal == Signal.RETRY && !tx.logsReads()) {
      signal = Signal.UNLOGGED; // it must run again to learn what to wait for
    }
    if (signal == Signal.RETRY) {
      retrySet = RetrySet.ofReads(tx, kind.waitsOnThread());
    } else if (signal == Signal.BLOCKED) {
      retrySet = RetrySet.ofRelease(this, requireNonNull(obstacle), tx.refusedMode());
      beforeWait(obstacle, tx.refusedMode());
    } else if (signal == Signal.UNLOGGED && obstacle == null) {
      escalation.noteFailure(tx, hadChanges, hadDecider);
    } else if (isConflict()) {
      wanted = obstacle == null ? wanted : tx.wantedMode(obstacle);
      escalation.noteFailure(tx, hadChanges, hadDecider);
      noteConflict(tx);
      spoilt =
          tx.spoiltRead() != null && escalation.keepsSpoiling(tx.progress())
              ? tx.spoiltRead()
              : null;
    }
    if (runsAgainAtOnce()) {
      kind.beforeRerun(tx, this);
    }
  }

  /** To a block that may not wait, a capture in its way shows as a timeout. */
  private boolean isConflict() {
    return signal == Signal.CONFLICT
        || signal == Signal.GIVE_WAY
        || signal == Signal.UNLOGGED
        || (signal == Signal.TIMEOUT && kind.triesOnce());
  }

  private boolean runsAgainAtOnce() {
    return isConflict() || signal == Signal.ABORT;
  }

  private void noteConflict(Transaction tx) {
    Events.conflict(
        this,
        signal == Signal.GIVE_WAY || signal == Signal.TIMEOUT ? "captured" : "changed",
        obstacle);
    if (options.maxAttempts() > 0) {
      inConflict = inConflict == null ? new LinkedHashSet<>() : inConflict;
      if (obstacle != null) {
        inConflict.add(obstacle);
      }
      if (++conflicts == options.maxAttempts()) {
        inConflict.addAll(tx.changedReads());
        lastWrites = tx.writtenCells();
      }
    }
  }

  // Between attempts

  /** Runs the hooks; then returns true if the call is over, false to run again, or throws. */
  boolean isDone(@Nullable Object result) {
    Durability owed = owed();
    if (owed != null && signal == null && kind.endsAfterSync(this, owed, result)) {
      return true;
    }
    boolean runsAgain = false;
    try {
      runsAgain = !(owed == null ? decide(result) : decideDurably(result, owed));
      return !runsAgain;
    } finally {
      if (!runsAgain) {
        passOn();
      }
      RetrySet over = retrySet;
      if (over != null) {
        retrySet = null;
        over.close();
      }
    }
  }

  /** Like {@link #decide}, but nothing comes out before the stores have synced what it rests on. */
  private boolean decideDurably(@Nullable Object result, Durability owed) {
    if (signal != null && !kind.triesOnce() && !effects().hasUndoneHooks()) {
      try {
        return decide(result); // as a rule the block runs again, and has told nobody anything
      } catch (RuntimeException e) {
        owed.awaitOrThrow();
        throw e;
      }
    }
    Throwable loss = owed.await();
    if (loss != null && hasChanged) {
      effects().loseCommit(loss);
    } else if (loss != null) {
      effects().undoHooks();
      signal = null;
      thrown =
          loss instanceof Error ? loss : new StmException(String.valueOf(loss.getMessage()), loss);
    }
    return decide(result);
  }

  private boolean decide(@Nullable Object result) {
    Failures failures = effects == null ? null : effects.runHooks();
    effects = null;
    if (signal == null && thrown == null) {
      if (failures != null) {
        failures.throwAfterCommit(result);
      }
      return true;
    }

    Throwable ending = thrown != null || kind.triesOnce() ? thrown : reasonToEnd();
    if (hasSubtasks && ending instanceof PostCommitException) {
      ending =
          new StmException(
              "A step after a subtask's commit failed, and its parent was not committed", ending);
    }
    if (failures != null) {
      ending = failures.withoutCommit(ending);
    }
    if (ending != null) {
      throw Failures.rethrow(ending);
    }
    if (kind.triesOnce()) {
      return true;
    }
    if (signal == Signal.RETRY || signal == Signal.BLOCKED) {
      return sleep();
    }
    if (signal == Signal.CONFLICT) {
      Backoff.afterFailure(escalation.failures());
    }
    return false;
  }

  /** Has a call that has made no attempt yet wait as if it had found too little, and retried. */
  void sleepFirst(Supply supply, long share) {
    signal = Signal.RETRY;
    retrySet = RetrySet.ofShare(this, supply, share);
    isDone(null);
  }

  /** What a call that is done returns: the block's result, or why a {@code tryAtomic} failed. */
  @Nullable Object answer(@Nullable Object result) {
    return signal == null || !kind.triesOnce() ? result : speculation().outcome(signal);
  }

  private @Nullable RuntimeException reasonToEnd() {
    if (signal == Signal.RETRY) {
      if (irrevocable != null) {
        return Misuse.retryWhenIrrevocable();
      }
      if (runsOnce) {
        return Misuse.retryWhenLocking();
      }
      if (refusal != null) {
        return refusal.get();
      }
      boolean waitsForNothing = requireNonNull(retrySet).isEmpty() && !limits.hasAlarm();
      return waitsForNothing ? Misuse.retryWithoutReads() : null;
    }
    if (signal == Signal.TRIAL || signal == Signal.BLOCKED) {
      return null;
    }
    if (spoilt != null) {
      return Misuse.outsideSpoilsRead(spoilt);
    }
    if (!runsAgainAtOnce()) {
      return waitEnded(requireNonNull(signal));
    }
    if (irrevocable != null || runsOnce) {
      return new StmException("An error left a block that runs once half unwound; it was undone");
    }
    return inConflict != null && conflicts >= options.maxAttempts()
        ? ConflictException.of(options, List.copyOf(inConflict), lastWrites)
        : null;
  }

  /** Returns true if the wait goes on without this thread, which then leaves the call. */
  private boolean sleep() {
    if (!kind.waitsOnThread() && limits.ofCall().isOver()) {
      throw waitEnded(Signal.TIMEOUT);
    }
    Events.countWait(this);
    if (signal == Signal.RETRY) {
      escalation.reset();
    }
    WaitLimit until = signal == Signal.RETRY ? limits.beginSleep() : limits.beginBlock();
    RetrySet reads = requireNonNull(retrySet);
    reads.adopt(places);
    places = null;
    if (!kind.waitsOnThread()) {
      retrySet = null;
      kind.takeOver(this, reads, until);
      return true;
    }
    Trampoline.catchUp();
    Signal failure = reads.await(until);
    if (failure != null && (failure != Signal.TIMEOUT || limits.ofCall().isOver())) {
      throw waitEnded(failure);
    }
    places = reads.takePlaces();
    return false;
  }

  private RuntimeException waitEnded(Signal failure) {
    if (failure.cycle != null) {
      return new DeadlockException(failure.cycle);
    }
    if (failure == Signal.CANCEL) {
      return new CancellationException();
    }
    if (failure == Signal.TIMEOUT) {
      Duration longest = limits.longestWait();
      return longest != null && !limits.ofCall().timed()
          ? TransactionTimeoutException.behindOutsideLocks(options, longest)
          : TransactionTimeoutException.of(options);
    }
    return new TransactionInterruptedException(
        options.subject() + " was interrupted while it waited; nothing was committed", null);
  }
}
