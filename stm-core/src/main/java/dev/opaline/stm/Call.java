package dev.opaline.stm;

import dev.opaline.stm.engine.Aftermath;
import dev.opaline.stm.engine.Backoff;
import dev.opaline.stm.engine.Calls;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Context;
import dev.opaline.stm.engine.Counters;
import dev.opaline.stm.engine.Events;
import dev.opaline.stm.engine.Irrevocability;
import dev.opaline.stm.engine.Modes;
import dev.opaline.stm.engine.Patience;
import dev.opaline.stm.engine.Signal;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.Watch;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One outermost call, across its attempts: its deadline, its failures so far, and the outcome of
 * the latest attempt. {@link #conclude} notes that outcome while the attempt still holds its
 * captures; {@link #isDone} acts on it once everything is released.
 */
final class Call implements Context {
  final Speculation speculation;

  private final Options options;
  private final Escalation escalation = new Escalation();
  private final Irrevocability irrevocability = new Irrevocability();

  private boolean started;
  private long start;
  private Patience patience;

  /** Whether a {@code locking} block has begun, which must not run again. */
  private boolean locked;

  private boolean hasSubtasks;

  private int conflicts;
  private final List<Cell> inConflict = new ArrayList<>();

  // The latest attempt.
  private @Nullable Effects effects;
  private @Nullable Signal signal;
  private @Nullable Throwable thrown;
  private @Nullable Cell obstacle;
  private @Nullable Watch watch;

  /** When to run the block again even if nothing has changed. */
  private @Nullable Patience alarm;

  private Call(Options options) {
    this.options = options;
    speculation = new Speculation(options);
    locked = options.kind() == Options.Kind.LOCKING;
    patience =
        options.timeout() == null ? options.patience() : options.limit(options.patience(), start());
  }

  /** The call that this attempt belongs to. */
  static Call of(Transaction tx) {
    if (tx.context instanceof Call call) {
      return call;
    }
    Call call = new Call(tx.context instanceof Options options ? options : Options.ATOMIC);
    tx.context = call;
    return call;
  }

  /** The effects of this attempt, if it has any. */
  static @Nullable Effects effectsOf(Transaction tx) {
    return tx.context instanceof Call call ? call.effects : null;
  }

  @Override
  public @Nullable String name() {
    return options.name();
  }

  @Override
  public Patience patience() {
    return irrevocability.isReached() ? Patience.FOREVER : patience;
  }

  Effects effects() {
    if (effects == null) {
      effects = new Effects();
    }
    return effects;
  }

  /**
   * When the call began. Reading the time would double the cost of a short transaction, so a call
   * without a timeout notes it only when it first waits or is first asked.
   */
  private long start() {
    if (!started) {
      start = System.nanoTime();
      started = true;
    }
    return start;
  }

  /** See {@link Calls#hasExpired}. */
  boolean hasExpired(long nanos) {
    if (Patience.FOREVER.atMost(start(), nanos).isOver()) {
      return true;
    }
    wakeWithin(start(), nanos);
    return false;
  }

  void wakeWithin(long from, long nanos) {
    alarm = Objects.requireNonNullElse(alarm, patience).atMost(from, nanos);
  }

  void ignoreLimits() {
    patience = Patience.FOREVER;
  }

  void becomeIrrevocable(Transaction tx) {
    if (speculation.isOn()) {
      throw speculation.abort(tx, Attempt.UNSUPPORTED);
    }
    escalation.expectIrrevocable();
    irrevocability.reach(tx);
  }

  /** Notes a {@code locking} block inside this call's. */
  void enterLocking(Transaction tx) {
    if (!tx.runsOnce() && !tx.isPureSnapshot()) {
      throw Misuse.lockingInRerunnable();
    }
    locked = true;
  }

  /** The options of a subtask of this call's attempt. */
  Options forSubtask(Subtask link) {
    hasSubtasks = true;
    return options.as(Options.Kind.SUBTASK, link);
  }

  /** Sets up the first attempt, without making a call where it can. */
  static void beginFirst(Transaction tx, Options options) {
    tx.context = options;
    Elision elision = options.elision();
    if (elision != null) {
      if (!elision.speculate(tx)) {
        of(tx).speculation.lockSection(tx, elision, 0);
      }
    } else if (options.subtask() != null) {
      of(tx).begin(tx);
    } else if (options.kind() == Options.Kind.LOCKING) {
      tx.context = options.timeout() == null ? options : of(tx);
      Modes.runOnce(tx);
    } else if (options.timeout() != null) {
      of(tx); // which notes the start
    } else if (options.kind() == Options.Kind.IRREVOCABLE) {
      of(tx).becomeIrrevocable(tx);
    } else if (options.kind() == Options.Kind.SNAPSHOT) {
      Modes.useSnapshot(tx, true);
      tx.makeReadOnly();
    }
  }

  /** Sets up a later attempt. A snapshot has none. */
  void begin(Transaction tx) {
    tx.context = this;
    alarm = null;
    if (signal == Signal.GIVE_WAY && obstacle != null) {
      Modes.awaitRelease(tx, obstacle); // or it would only meet the winner again
    }
    if (options.elision() != null) {
      speculation.enterSection(tx, options.elision(), escalation.failures());
    }
    if (options.subtask() != null) {
      options.subtask().begin(tx);
    } else if (options.kind() == Options.Kind.IRREVOCABLE) {
      becomeIrrevocable(tx);
    } else if (!speculation.coversAttempt()) {
      escalation.applyTo(tx, obstacle);
    }
  }

  /** Commits the attempt if it can be, and notes how it ended. */
  void conclude(Transaction tx, @Nullable Throwable thrownByBlock) {
    thrown = thrownByBlock;
    boolean committed = false;
    try {
      irrevocability.report(tx, thrown != null);
      speculation.check(tx, thrown == null);
      if (thrown == null) {
        committed =
            options.subtask() == null ? commit(tx) : options.subtask().commit(tx, () -> commit(tx));
      }
    } catch (Throwable t) {
      thrown = t;
    }
    signal = tx.signal();
    obstacle = Aftermath.obstacle(tx);
    try {
      if (committed) {
        options.countCommit(tx, speculation.coversAttempt());
      } else {
        noteFailure(tx);
      }
    } catch (VirtualMachineError e) {
      if (!committed) { // ends the call, after the hooks
        signal = null;
        thrown = e;
      }
    }
  }

  private boolean commit(Transaction tx) {
    return effects == null ? tx.commit() : effects.commit(tx);
  }

  private void noteFailure(Transaction tx) {
    boolean suitsSnapshot =
        Aftermath.suitsSnapshot(tx) && (effects == null || !effects.hasChanges());
    if (effects != null) {
      effects.undoFrom(0, tx);
    }
    if (signal == null) {
      return;
    }
    thrown = null; // the signal itself, or whatever the block made of it
    if (signal == Signal.RETRY) {
      watch = Aftermath.watch(tx);
    } else if (isConflict()) {
      escalation.noteFailure(suitsSnapshot, Aftermath.contestedWrite(tx));
      noteConflict(tx);
    }
    if (options.elision() != null && speculation.coversAttempt() && runsAgainAtOnce()) {
      speculation.noteAbort(signal, options.elision());
    }
  }

  private boolean isConflict() {
    return signal == Signal.CONFLICT
        || signal == Signal.GIVE_WAY
        || (signal == Signal.TIMEOUT && options.kind() == Options.Kind.TRY);
  }

  private boolean runsAgainAtOnce() {
    return isConflict() || signal == Signal.ABORT;
  }

  private void noteConflict(Transaction tx) {
    Counters.CONFLICTS.increment();
    Events.conflict(this, signal == Signal.CONFLICT ? "changed" : "captured", obstacle);
    conflicts++;
    if (options.maxAttempts() > 0) {
      if (obstacle != null && !inConflict.contains(obstacle)) {
        inConflict.add(obstacle);
      }
      if (conflicts == options.maxAttempts()) {
        inConflict.addAll(Aftermath.changedReads(tx));
      }
    }
  }

  /** Runs the hooks; then returns true if the call is over, false to run again, or throws. */
  boolean isDone(@Nullable Object result) {
    Failures failures = effects == null ? null : effects.runHooks();
    effects = null;
    if (signal == null && thrown == null) {
      if (failures != null) {
        failures.throwAfterCommit(result);
      }
      return true;
    }
    boolean onlyOnce = options.kind() == Options.Kind.TRY;
    Throwable ending = thrown != null || onlyOnce ? thrown : reasonToEnd();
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
    if (onlyOnce) {
      return true;
    }
    if (signal == Signal.RETRY) {
      sleep();
    } else if (signal == Signal.CONFLICT) {
      Backoff.afterFailure(escalation.failures());
    }
    return false;
  }

  /** What a call that is done returns: the block's result, or why a {@code tryAtomic} failed. */
  @Nullable Object answer(@Nullable Object result) {
    return signal == null ? result : speculation.outcome(signal);
  }

  private @Nullable RuntimeException reasonToEnd() {
    if (signal == Signal.RETRY) {
      if (irrevocability.isReached()) {
        return Misuse.retryWhenIrrevocable();
      }
      if (locked) {
        return Misuse.retryWhenLocking();
      }
      boolean waitsForNothing = Objects.requireNonNull(watch).isEmpty() && alarm == null;
      return waitsForNothing ? Misuse.retryWithoutReads() : null;
    }
    if (runsAgainAtOnce()) {
      if (irrevocability.isReached() || locked) {
        return new StmException("An error left a block that runs once half unwound; it was undone");
      }
      boolean exhausted = options.maxAttempts() > 0 && conflicts >= options.maxAttempts();
      return exhausted ? ConflictException.of(options, inConflict) : null;
    }
    return waitEnded(Objects.requireNonNull(signal));
  }

  private void sleep() {
    Watch reads = Objects.requireNonNull(watch);
    watch = null;
    Counters.WAITS.increment();
    escalation.reset();
    start();
    Signal failure = reads.await(Objects.requireNonNullElse(alarm, patience), this);
    if (failure != null && (failure != Signal.TIMEOUT || patience.isOver())) {
      throw waitEnded(failure);
    }
  }

  private StmException waitEnded(Signal failure) {
    if (failure.cycle != null) {
      return new DeadlockException(failure.cycle);
    }
    return failure == Signal.TIMEOUT
        ? TransactionTimeoutException.of(options)
        : new TransactionInterruptedException(
            options.subject() + " was interrupted while it waited; nothing was committed", null);
  }
}
