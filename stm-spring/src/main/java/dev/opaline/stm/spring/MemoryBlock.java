package dev.opaline.stm.spring;

import static dev.opaline.stm.spring.Scope.RUNNER;

import dev.opaline.stm.Decider;
import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner.DrivenBlock;
import dev.opaline.stm.engine.ReadHabits;
import dev.opaline.stm.engine.Transaction;
import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.UnexpectedRollbackException;

/**
 * The memory's side of a transaction: a {@code locking} block in steps. It takes the place of the
 * block's decider, so that no second outside system can.
 */
final class MemoryBlock implements Decider {
  /** How the block is to run. */
  record Terms(
      TransactionDefinition definition,
      @Nullable Duration timeout,
      Duration maxWait,
      ReadHabits habits) {}

  /** Where an attempt keeps its block. */
  private static final class Slot {
    private @Nullable MemoryBlock block;

    static Slot of(Transaction tx) {
      return RUNNER.callOf(tx).attachment(Slot.class, Slot::new);
    }
  }

  /** The place of the decider, which is the block's first effect. */
  static final int DECIDER_PLACE = 0;

  final Transaction tx;
  final Rows rows;
  private final DrivenBlock driven;
  private final Terms terms;
  private boolean running = true;
  private boolean hooksAreDue;
  private Runnable atEnd = () -> {};

  /** A failure after which nobody knows what the database has kept. */
  private @Nullable Throwable fatal;

  /** Begins it. Whatever happens next, the caller must {@link #end} it. */
  MemoryBlock(DrivenBlock driven, Rows rows, Terms terms) {
    this.driven = driven;
    this.rows = rows;
    this.terms = terms;
    tx = driven.begin(terms.definition.getName(), terms.timeout);
  }

  void setUp() {
    RUNNER.callOf(tx).limits().limitEachWait(terms.maxWait);
    Slot.of(tx).block = this;
    Stm.commitWith(this);
    if (terms.definition.isReadOnly()) {
      tx.refuseWrites(
          "A read-only transaction cannot change memory; remove readOnly, or, to fill a cache, both read and fill it inside Stm.outside(...)");
    } else {
      atEnd = terms.habits.applyTo(tx);
    }
    rows.begin(this);
  }

  /** That of the attempt, if it is a transaction's. */
  static @Nullable MemoryBlock of(Transaction tx) {
    return tx.runsOnce() ? Slot.of(tx).block : null;
  }

  boolean isRunning() {
    return running;
  }

  boolean hasChangedMemory() {
    return running && tx.hasWrites() && !tx.writtenCells().isEmpty();
  }

  void requireNoChangedMemory(String what) {
    if (hasChangedMemory()) {
      throw new IllegalStateException(
          what
              + " would commit rows apart from the memory that this transaction has changed; do it before changing memory, or in a transaction of its own");
    }
  }

  /** Whether the calling thread is in this very block, which can still take deferred changes. */
  @SuppressWarnings("ReferenceEquality") // a descriptor stands for its attempt
  boolean isAtWork() {
    return running && Transaction.runningOrNull() == tx && !RUNNER.callOf(tx).isPrepared();
  }

  void doom(Throwable failure) {
    fatal = failure;
  }

  /** Whether anything is left of what {@code Stm.beforeCommit} has registered. */
  boolean hasChecks() {
    return driven.hasChecks() && !terms.definition.isReadOnly();
  }

  void runChecks() {
    driven.runChecks();
  }

  /** Throws unless both sides can commit. It may be called again after more of the user's code. */
  void prepare() {
    tx.throwIfSignalled(); // the method may have caught it, or have a rule to commit in spite of it
    if (fatal != null) {
      throw new UnexpectedRollbackException(
          "Transaction rolled back because a savepoint has failed", fatal);
    }
    if (!terms.definition.isReadOnly()) { // which has no memory to keep in step
      rows.requireSound();
    }
    driven.prepare();
  }

  /** Undoes it, or commits it if there is no failure. Only the first call counts. */
  void end(@Nullable Throwable failure) {
    if (running) {
      running = false;
      hooksAreDue = true;
      atEnd.run();
      driven.end(failure);
    }
  }

  /** Runs the hooks once, and returns what a call of {@code locking} would throw, if anything. */
  @Nullable Throwable finish() {
    boolean due = hooksAreDue;
    hooksAreDue = false;
    return due ? driven.finish() : null;
  }

  @Override
  public void commit() {}

  @Override
  public void rollback() {}
}
