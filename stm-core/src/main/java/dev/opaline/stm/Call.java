package dev.opaline.stm;

import dev.opaline.stm.engine.Backoff;
import dev.opaline.stm.engine.Blocking;
import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Counters;
import dev.opaline.stm.engine.Patience;
import dev.opaline.stm.engine.Signal;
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
final class Call {
  private final Options options;
  private final Escalation escalation = new Escalation();

  private boolean started;
  private long start;
  private Patience patience;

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
    patience =
        options.kind() == Options.Kind.SINGLE ? Patience.FOREVER : Patience.UNTIL_INTERRUPTED;
    if (options.timeout() != null) {
      patience = options.limit(patience, start());
    }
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
  long start() {
    if (!started) {
      start = System.nanoTime();
      started = true;
    }
    return start;
  }

  /** If this attempt ends in {@code retry}, it sleeps no longer than {@code limit} allows. */
  void wakeBy(Patience limit) {
    alarm = Objects.requireNonNullElse(alarm, patience).atMost(start(), limit.deadline() - start());
  }

  static void beginFirst(Transaction tx, Options options) {
    tx.context = options;
    options.applyTo(tx);
    if (options.timeout() != null) {
      tx.setPatience(of(tx).patience);
    }
  }

  void begin(Transaction tx) {
    tx.context = this;
    alarm = null;
    options.applyTo(tx);
    tx.setPatience(patience);
    escalation.applyTo(tx);
  }

  /** Commits the attempt if it can be, and notes how it ended. */
  void conclude(Transaction tx, @Nullable Throwable thrownByBlock) {
    thrown = thrownByBlock;
    boolean committed = false;
    if (thrown == null) {
      try {
        committed = tx.commit();
      } catch (Throwable t) {
        thrown = t;
      }
    }
    signal = tx.signal();
    obstacle = tx.obstacle();
    if (committed) {
      options.countCommit(tx);
      return;
    }
    if (effects != null) {
      effects.undoFrom(0);
    }
    if (signal != null) {
      thrown = null; // the signal itself, or whatever the block made of it
    }
    if (signal == Signal.RETRY) {
      watch = tx.watch();
    } else if (signal == Signal.CONFLICT || signal == Signal.GIVE_WAY) {
      noteConflict(tx);
    }
  }

  private void noteConflict(Transaction tx) {
    Counters.CONFLICTS.increment();
    escalation.noteFailure(tx.hasWritten());
    conflicts++;
    if (options.maxAttempts() > 0) {
      if (obstacle != null && !inConflict.contains(obstacle)) {
        inConflict.add(obstacle);
      }
      if (conflicts == options.maxAttempts()) {
        inConflict.addAll(tx.changedReads());
      }
    }
  }

  /** Runs the hooks; then returns true after a commit, false to run again, or throws. */
  boolean isDone(@Nullable Object result) {
    Failures failures = effects == null ? null : effects.runHooks();
    effects = null;
    if (signal == null && thrown == null) {
      if (failures != null) {
        failures.throwAfterCommit(result);
      }
      return true;
    }
    Throwable ending = thrown != null ? thrown : reasonToEnd();
    if (failures != null) {
      ending = failures.withoutCommit(ending);
    }
    if (ending != null) {
      throw Failures.rethrow(ending);
    }
    Signal failure = signal == Signal.RETRY ? sleep() : backOff();
    if (failure != null) {
      throw waitEnded(failure);
    }
    return false;
  }

  private @Nullable RuntimeException reasonToEnd() {
    if (signal == Signal.RETRY) {
      boolean waitsForNothing = Objects.requireNonNull(watch).isEmpty() && alarm == null;
      return waitsForNothing ? Misuse.retryWithoutReads() : null;
    }
    if (signal == Signal.CONFLICT || signal == Signal.GIVE_WAY) {
      boolean exhausted = options.maxAttempts() > 0 && conflicts >= options.maxAttempts();
      return exhausted ? ConflictException.of(options, inConflict) : null;
    }
    return waitEnded(Objects.requireNonNull(signal));
  }

  private @Nullable Signal sleep() {
    Watch reads = Objects.requireNonNull(watch);
    watch = null;
    Counters.WAITS.increment();
    escalation.reset();
    start();
    Signal failure = reads.await(Objects.requireNonNullElse(alarm, patience));
    return failure == Signal.TIMEOUT && !patience.isOver() ? null : failure;
  }

  private @Nullable Signal backOff() {
    if (signal == Signal.GIVE_WAY && obstacle != null) {
      return Blocking.untilReleased(obstacle, patience); // or it would only meet the winner again
    }
    Backoff.afterFailure(escalation.failures());
    return null;
  }

  private StmException waitEnded(Signal failure) {
    return failure == Signal.TIMEOUT
        ? TransactionTimeoutException.of(options)
        : new TransactionInterruptedException(
            options.subject() + " was interrupted while it waited; nothing was committed");
  }
}
