package dev.opaline.stm.engine;

import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * What one attempt owes to stores: the record of its changes, and a wait for the syncs that cover
 * what it has read and written. See {@link DurableLog}.
 */
public final class Durability {
  /** For each store, the last place to wait for. */
  private final IdentityHashMap<DurableLog, Long> places = new IdentityHashMap<>(1);

  private boolean expectsChanges;
  private boolean isDecidedElsewhere;

  // The store that it changes, and its record there until that has a place.
  private @Nullable DurableLog changed;
  private DurableLog.@Nullable Entry entry;

  /** What has kept the thread from waiting for its record, apart from a failure of the store. */
  private @Nullable Error interruption;

  void dependOn(DurableLog log) {
    places.put(log, log.lastPlace());
  }

  /** For a caller outside any attempt, which has learnt of the work of a commit. */
  public void dependOn(Stored stored, long version) {
    if (version > stored.log.durableVersion()) {
      dependOn(stored.log);
    }
  }

  // The record

  /** The attempt's commit is up to a framework, and so it may change no store. */
  public void refuseChanges() {
    isDecidedElsewhere = true;
  }

  void expectChange() {
    if (isDecidedElsewhere) {
      throw secondDecider();
    }
    expectsChanges = true;
  }

  /** For an attempt that has a decider. */
  public void requireNoRecord() {
    if (changed != null) {
      throw secondDecider();
    }
  }

  private static IllegalStateException secondDecider() {
    return new IllegalStateException(
        "A transaction that changes a store cannot also change files, use a database or belong to Spring, since two outside systems cannot commit as one; give the store's change a transaction of its own, or queue the other work in the store and do it afterwards");
  }

  /** Makes the record, once the block has returned. Whatever it throws undoes the block. */
  public void prepare(Descriptor tx) {
    if (!expectsChanges || tx.signal() != null) {
      return;
    }
    expectsChanges = false;
    List<Stored.Change> changes = changesIn(tx.writes);
    if (changes.isEmpty()) {
      return;
    }
    Headroom.checkForCallback(); // for the sync
    DurableLog log = changes.get(0).object().log;
    for (Stored.Change change : changes) {
      change.object().requireWritable();
      if (change.object().log != log) {
        throw new IllegalStateException(
            "One transaction cannot change two stores, since they cannot commit as one; keep what changes together in one store, or use two transactions");
      }
    }
    for (DurableLog read : places.keySet()) {
      if (read != log) {
        read.awaitAll(); // or this store could keep what that one loses
      }
    }
    entry = log.prepare(tx, changes);
    changed = log;
    dependOn(log); // now, so that moving the place on needs no room in the map
  }

  private static List<Stored.Change> changesIn(RedoLog writes) {
    writes.mergeRepeats();
    List<Stored.Change> changes = new ArrayList<>();
    for (int i = 0; i < writes.size(); i++) {
      Stored.Change change = Stored.changeIn(writes.get(i));
      if (change != null) {
        changes.add(change);
      }
    }
    return changes;
  }

  /** What gives its record a place, if it has one. */
  @Nullable Note noteOfRecord() {
    return entry == null ? null : entry.toNote();
  }

  /** It has committed with that note. */
  void afterCommit() {
    entry = null;
  }

  /**
   * The commit point of an attempt that has captured and guarded its objects, and keeps them. It
   * throws only before that point, and returns whether the record is durable.
   */
  public boolean commitRecord() {
    if (changed != null && entry != null) {
      DurableLog log = changed;
      long place = log.append(entry);
      entry = null;
      changed = null;
      try {
        places.put(log, place);
        log.awaitSync(place);
        return log.lossOf(place) == null;
      } catch (Error e) {
        interruption = e;
        return false;
      }
    }
    return true;
  }

  /** The attempt is undone. */
  public void abandon() {
    if (entry != null) {
      entry.abandon();
      entry = null;
      changed = null;
    }
  }

  // Waiting

  /** Makes sure that the wait covers the attempt's own record, if that has been committed. */
  private void dependOnRecord() {
    if (changed != null && entry == null) {
      dependOn(changed);
      changed = null;
    }
  }

  /** Returns null once all is durable, or else why it may never be. */
  public @Nullable Throwable await() {
    try {
      dependOnRecord();
      for (Map.Entry<DurableLog, Long> owed : places.entrySet()) {
        owed.getKey().awaitSync(owed.getValue());
        Throwable loss = owed.getKey().lossOf(owed.getValue());
        if (loss != null) {
          return loss;
        }
      }
      return interruption;
    } catch (VirtualMachineError e) {
      return e;
    }
  }

  /** Like {@link #await}, for an attempt that has not committed. */
  public void awaitOrThrow() {
    places.forEach(DurableLog::awaitDurable);
  }

  /** Whether {@link #await} would have to wait. */
  public boolean isPending() {
    dependOnRecord();
    return places.entrySet().stream().anyMatch(owed -> !owed.getKey().isOver(owed.getValue()));
  }

  /** Has the task run once, on another thread, when it is worth asking {@link #isPending} again. */
  public void afterSync(Runnable task) {
    List<DurableLog> logs = List.copyOf(places.keySet());
    DurableLog next =
        logs.stream().filter(log -> !log.isOver(placeIn(log))).findAny().orElse(logs.get(0));
    next.afterSync(placeIn(next), task);
  }

  private long placeIn(DurableLog log) {
    return Objects.requireNonNull(places.get(log));
  }
}
