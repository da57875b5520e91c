package dev.opaline.stm;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Durability;
import dev.opaline.stm.engine.Headroom;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.engine.WaitLimits;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** An attempt's deferred changes and its decider, and the commit that runs them. */
final class Changes {
  /** A change or a decider, and its place among all the attempt's effects. */
  private record Entry(int order, @Nullable Change change, @Nullable Decider decider) {}

  /** Those that are neither applied nor undone. */
  private final List<Entry> entries = new ArrayList<>(2);

  private final Failures failures;
  private final WaitLimits limits;
  private @Nullable Decider decider;
  private boolean prepared;
  private boolean preparing;

  Changes(Failures failures, WaitLimits limits) {
    this.failures = failures;
    this.limits = limits;
  }

  boolean isEmpty() {
    return entries.isEmpty();
  }

  boolean isPreparing() {
    return preparing;
  }

  boolean isPrepared() {
    return prepared;
  }

  void requireUnprepared(String operation) {
    if (prepared) {
      throw new IllegalStateException(
          "This transaction's commit has begun already; call "
              + operation
              + " earlier, or use afterCommit");
    }
  }

  void add(int order, Change change) {
    requireUnprepared("defer");
    entries.add(new Entry(order, change, null));
  }

  void add(int order, Decider added) {
    if (decider != null) {
      throw new IllegalStateException(
          "This transaction has a decider already (a database, or the journal if it changes files), and two outside systems cannot commit as one; give the second a transaction of its own, or write to it in a Change or in afterCommit. Several databases can commit together under a JTA manager, with stm-spring");
    }
    entries.add(new Entry(order, null, added));
    decider = added;
    limits.setHoldsOutsideLocks(true);
  }

  /** Discards or rolls back, newest first, all that was registered from {@code first} on. */
  void undoFrom(int first, Transaction tx) {
    tx.phase = Transaction.CALLBACK;
    try {
      while (!entries.isEmpty() && entries.get(entries.size() - 1).order >= first) {
        if (tx.isNested()) {
          Headroom.checkForCallback(); // after a stack overflow, leave the call to an outer block
        }
        Entry entry = entries.remove(entries.size() - 1);
        try {
          if (entry.change != null) {
            entry.change.discard();
          } else {
            decider = null;
            limits.setHoldsOutsideLocks(false);
            requireNonNull(entry.decider).rollback();
          }
        } catch (Throwable t) {
          failures.add(t);
        }
      }
    } finally {
      tx.phase = Transaction.RUNNING;
    }
  }

  /** The first half of {@link #commit}, which may be taken apart. */
  boolean prepare(Transaction tx, @Nullable Durability durability) {
    if (!tx.secure()) {
      return false;
    }
    tx.becomeSlow();
    if (durability != null) {
      requireOneDecider(durability);
      durability.awaitOrThrow();
    }
    tx.phase = Transaction.CALLBACK;
    try {
      if (!prepared) {
        prepared = true;
        preparing = true;
        prepareAll();
      }
      tx.guardWrites(); // not before: a prepare may wait for a thread that is about to read them
    } finally {
      preparing = false;
      tx.phase = Transaction.RUNNING;
    }
    return true;
  }

  /** Like {@link Transaction#commit}. Whatever it throws comes from before the commit point. */
  boolean commit(Transaction tx, @Nullable Durability durability) {
    if (!prepare(tx, durability)) {
      return false;
    }
    tx.phase = Transaction.CALLBACK;
    try {
      if (durability != null) {
        requireOneDecider(durability); // a prepare may have added one
      }
      decide();
      finishAll(tx, durability == null || durability.commitRecord());
    } finally {
      tx.phase = Transaction.RUNNING;
    }
    return true;
  }

  private void requireOneDecider(Durability durability) {
    if (decider != null) {
      durability.requireNoRecord();
    }
  }

  private void prepareAll() {
    try {
      for (Entry entry : entries) {
        if (entry.change != null) {
          entry.change.prepare();
        }
      }
    } catch (Throwable t) {
      throw Failures.rethrow(
          failures.notCommitted(t, "A change could not be prepared, and nothing was committed"));
    }
  }

  private void decide() {
    try {
      if (decider != null) {
        decider.commit();
      }
    } catch (Throwable t) {
      throw Failures.rethrow(
          failures.notCommitted(
              t,
              "The decider's commit failed, so the block was not committed; what the outside"
                  + " system did may be unknown"));
    }
  }

  /**
   * Past the commit point: it allocates nothing, and goes on whatever fails.
   *
   * @param applies false if a store may have lost the commit, so that nothing of it is to show
   */
  private void finishAll(Transaction tx, boolean applies) {
    for (int i = 0; i < entries.size(); i++) {
      try {
        Change change = entries.get(i).change;
        if (change != null && applies) {
          change.apply();
        } else if (change != null) {
          change.discard();
        }
      } catch (Throwable t) {
        failures.add(t);
      }
    }
    try {
      tx.commit();
    } catch (Throwable t) {
      failures.add(t);
    }
  }
}
