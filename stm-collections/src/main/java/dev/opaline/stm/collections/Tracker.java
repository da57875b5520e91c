package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.BlockRunner.Step;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Note;
import dev.opaline.stm.engine.PairCell.Pair;
import dev.opaline.stm.engine.Recorder;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.engine.StoredAccess;
import dev.opaline.stm.engine.Topic;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Passes each change of one map on to its indexes, its subscribers and its store, in the same
 * transaction. A map has one only while it has any of those.
 *
 * <p>Every writer reads the map's root before it looks for a tracker, and at what that wants to
 * know. So whoever adds a want then gives the root a new version, and outlasts all that have missed
 * it.
 */
final class Tracker {
  final Topic topic;
  private final CellGroup group;
  private final RefCell root;

  private final @Nullable Stored stored;

  /** Holds the {@link IndexSet}, once there is an index. */
  private final RefCell indexes;

  /** Spares a map that has only subscribers the read of that cell. */
  private volatile boolean mayHaveIndexes;

  // Under the monitor of the group.
  private int users;
  private boolean areAllChangesNoted;

  private Tracker(CellGroup group) {
    this.group = group;
    root = requireNonNull(group.root());
    topic = new Topic(root);
    stored = Stored.of(root);
    indexes = new CellGroup.Ref(group, null);
  }

  /** For an attempt that has read the root. */
  static @Nullable Tracker of(@Nullable CellGroup group) {
    return group == null ? null : (Tracker) group.tracker();
  }

  static @Nullable Tracker enter(Transaction tx, CellGroup group) {
    tx.read(requireNonNull(group.root()));
    return of(group);
  }

  /** The map's tracker, which it keeps until the caller {@linkplain #leave leaves}. */
  static Tracker join(CellGroup group) {
    synchronized (group) {
      Tracker known = of(group);
      Tracker tracker = known != null ? known : new Tracker(group);
      tracker.users++;
      group.setTracker(tracker);
      return tracker;
    }
  }

  void leave() {
    synchronized (group) {
      if (--users == 0) {
        group.setTracker(null);
      }
    }
  }

  private boolean renewRoot(Transaction tx) {
    tx.captureForUpdate(root);
    tx.write(root, tx.read(root));
    return true;
  }

  // Changes

  /**
   * Makes one change, and passes it on; or else does neither. Returns the old value.
   *
   * @param change returns the entry that was there, whose key stays the one of the map
   */
  @Nullable Object change(
      Transaction tx, Object key, @Nullable Object value, Step<@Nullable Pair> change) {
    return mayHaveIndexes || stored != null
        ? Steps.<@Nullable Object>undoable(tx, same -> passOn(same, key, change.run(same), value))
        : passOn(tx, key, change.run(tx), value);
  }

  private @Nullable Object passOn(
      Transaction tx, Object key, @Nullable Pair old, @Nullable Object value) {
    Object before = old == null ? null : old.value;
    changed(tx, old == null ? key : old.key, before, value);
    return before;
  }

  /**
   * Null stands for an absent entry.
   *
   * @param key the very object that the map holds
   */
  void changed(Transaction tx, Object key, @Nullable Object before, @Nullable Object after) {
    if (stored != null) {
      Stored.Op op = after == null ? Stored.Op.REMOVE : Stored.Op.PUT;
      StoredAccess.note(tx, new Stored.Change(stored, op, key, before, after));
    }
    tellIndexesAndFeeds(tx, key, before, after);
  }

  /** Comes before all entries go at once. */
  void clearing(Transaction tx, Map<?, ?> map) {
    if (stored != null && !map.isEmpty()) {
      StoredAccess.note(tx, new Stored.Change(stored, Stored.Op.CLEAR, null, null, null));
    }
    if (mayHaveIndexes || topic.hasRecorders()) {
      map.forEach((key, value) -> tellIndexesAndFeeds(tx, key, value, null));
    }
  }

  private void tellIndexesAndFeeds(
      Transaction tx, Object key, @Nullable Object before, @Nullable Object after) {
    IndexSet all = indexes(tx);
    if (all != null) {
      all.changed(tx, key, before != null, after);
    }
    if (before != after && topic.hasRecorders()) {
      tx.note(new Note(topic, key, before, after));
    }
  }

  /** Runs changes whose unique attributes count only at their end. The caller undoes a failure. */
  static void inOneCall(Transaction tx, CellGroup group, Runnable changes) {
    Tracker tracker = enter(tx, group);
    IndexSet all = tracker == null ? null : tracker.indexes(tx);
    if (all == null) {
      changes.run();
    } else {
      all.inOneCall(tx, changes);
    }
  }

  // Indexes

  @Nullable IndexSet indexes(Transaction tx) {
    return mayHaveIndexes ? (IndexSet) tx.read(indexes) : null;
  }

  /**
   * Has the step make the next set of indexes, while no other thread uses the map. Called outside
   * any block.
   */
  IndexSet addIndex(Step<IndexSet> builder) {
    mayHaveIndexes = true;
    return Waits.RUNNER.runHolding(
        root,
        tx -> {
          IndexSet made = builder.run(tx);
          renewRoot(tx);
          tx.write(indexes, made);
          return made;
        });
  }

  // Subscribers

  void add(Recorder recorder) {
    synchronized (group) {
      topic.add(recorder);
    }
  }

  /** Follows {@link #add}, outside any block. Afterwards no commit goes without its notes. */
  void awaitNotes(Recorder recorder) {
    if (!areAllChangesNoted()) {
      if (!group.outlastAttempts()) {
        Waits.RUNNER.run(this::renewRoot); // which has that attempt run again, or else is refused
      }
      markNoted(recorder);
    }
  }

  /** Like {@link #awaitNotes}, but it waits without a thread. */
  CompletableFuture<?> whenNoted(Recorder recorder, Executor executor) {
    CompletableFuture<?> outlasted =
        areAllChangesNoted() || group.tryOutlastAttempts()
            ? CompletableFuture.completedFuture(true)
            : Stm.atomicAsync(executor, () -> Waits.RUNNER.run(this::renewRoot));
    return outlasted.thenRun(() -> markNoted(recorder));
  }

  private boolean areAllChangesNoted() {
    synchronized (group) {
      return areAllChangesNoted;
    }
  }

  private void markNoted(Recorder recorder) {
    synchronized (group) {
      areAllChangesNoted |= topic.has(recorder); // or there may have been a gap
    }
  }

  void remove(Recorder recorder) {
    synchronized (group) {
      topic.remove(recorder);
      areAllChangesNoted &= topic.hasRecorders();
    }
  }
}
