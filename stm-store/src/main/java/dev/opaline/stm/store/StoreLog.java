package dev.opaline.stm.store;

import dev.opaline.stm.StmException;
import dev.opaline.stm.engine.Descriptor;
import dev.opaline.stm.engine.DurableLog;
import dev.opaline.stm.engine.Headroom;
import dev.opaline.stm.engine.Stored;
import dev.opaline.stm.engine.Subtask;
import dev.opaline.stm.io.store.DiskWork;
import dev.opaline.stm.io.store.SharedSync;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReentrantLock;

/** Takes a store's commits to its file. Threads that wait at the same time share a sync. */
final class StoreLog extends DurableLog {
  final StoreFile file;
  final StoreThread thread;
  final Pace pace = new Pace();

  /** Held to write to the file. Fair, so that a checkpoint gets its turn between two syncs. */
  private final ReentrantLock writing = new ReentrantLock(true);

  private boolean isFileClosed;

  /** Those that have been taken from the queue, and are about to be written. */
  private final List<CommitRecord> batch = new ArrayList<>();

  /** How much of the file is garbage before a checkpoint is due, however little is live. */
  private final long slack;

  /** About how many bytes of the file a checkpoint would drop. */
  private final AtomicLong garbage = new AtomicLong();

  private final SharedSync syncs =
      new SharedSync() {
        @Override
        protected boolean isOver(long place) {
          return StoreLog.this.isOver(place);
        }

        @Override
        protected void sync() {
          syncQueue();
        }
      };

  private final class Reserved extends Entry {
    final CommitRecord record;

    Reserved(CommitRecord record) {
      this.record = record;
    }

    @Override
    protected void abandon() {
      file.unreserve(record.length());
    }
  }

  StoreLog(StoreFile file, StoreThread thread, long slack) {
    this.file = file;
    this.thread = thread;
    this.slack = slack;
  }

  @Override
  protected String subject() {
    return "The store in " + file.folder;
  }

  @Override
  protected RuntimeException refusal(IOException failure) {
    return new StmException(String.valueOf(failure.getMessage()), failure);
  }

  // Before the commit point

  @Override
  protected Entry prepare(Descriptor tx, List<Stored.Change> changes) {
    for (Stored.Change change : changes) {
      ((Table) change.object()).requireInert(tx, change);
    }
    CommitRecord record = new CommitRecord();
    return Subtask.outside(
        () -> {
          changes.forEach(record::add);
          return reserve(record);
        });
  }

  private Reserved reserve(CommitRecord record) {
    Reserved entry = new Reserved(record);
    try {
      file.reserve(record.length());
    } catch (IOException e) {
      requireOpen(); // closing may have come between
      throw new StmException(
          subject()
              + " could not make room for a commit, so nothing was committed: "
              + e.getMessage(),
          e);
    }
    return entry;
  }

  /** Commits a record of the store's own, and returns once it is durable. */
  void commit(CommitRecord record) {
    requireOpen();
    awaitDurable(append(reserve(record)));
  }

  // After it

  @Override
  protected void take(Entry entry) {
    batch.add(((Reserved) entry).record);
  }

  @Override
  protected void awaitSync(long place) {
    if (!isOver(place)) {
      Headroom.checkForCallback(); // an overflow in the middle of a sync would fail the store
      syncs.await(place);
    }
  }

  @Override
  protected void afterSync(long place, Runnable task) {
    thread.execute(
        () -> {
          awaitSync(place);
          task.run();
        });
  }

  private void syncQueue() {
    pace.awaitCheckpoint();
    writing.lock();
    try {
      sync(this::writeBatch);
    } finally {
      batch.clear();
      writing.unlock();
    }
    noteGarbage(0);
  }

  private void writeBatch() throws IOException {
    if (!batch.isEmpty()) {
      long dropped = 0;
      for (CommitRecord record : batch) {
        dropped += record.settle();
        file.append(record.ops());
        pace.noteAppended(record.length());
      }
      file.flush();
      garbage.addAndGet(dropped);
    }
  }

  /** Catches up with the last commits of a stream. */
  void moveMarkNowAndThen() {
    if (!file.isMarkDue()) {
      return;
    }
    writing.lock();
    try {
      if (failure() == null && !isFileClosed) {
        file.moveMark();
      }
    } finally {
      writing.unlock();
    }
  }

  // For checkpoints

  /** Counts more bytes as garbage, or fewer, and wakes the store's thread if that has work. */
  void noteGarbage(long bytes) {
    garbage.addAndGet(bytes);
    if (isCheckpointDue() || failure() != null) {
      thread.wake();
    }
  }

  long garbage() {
    return garbage.get();
  }

  long liveBytes() {
    return Math.max(0, file.written() - garbage());
  }

  /**
   * The file then has one and a half times the live data, and its successor will have that once
   * more. The other half is left for the commits that come meanwhile.
   */
  boolean isCheckpointDue() {
    return garbage() + file.excess() > liveBytes() / 2 + slack && failure() == null;
  }

  /**
   * How much may be added during a checkpoint: a third of what the folder may still grow by. It
   * lies in both files, and the rest is left for a last batch that goes beyond it.
   */
  long budgetOfCheckpoint() {
    double left = liveBytes() + 3.0 * slack - garbage();
    return (long) Math.max(left / 3, liveBytes() / 16.0 + slack / 8.0);
  }

  /** Runs a step while no commit is being written. */
  <R> R betweenSyncs(DiskWork<R> step) throws IOException {
    writing.lock();
    try {
      requireNoFailure();
      return step.run();
    } finally {
      writing.unlock();
    }
  }

  private void requireNoFailure() throws IOException {
    IOException known = failure();
    if (known != null) {
      throw new IOException(known.getMessage(), known);
    }
  }

  /** Returns once all commits so far are in the file. */
  void writeAll() throws IOException {
    awaitSync(lastPlace());
    requireNoFailure();
  }

  /**
   * Follows a rename, {@link #betweenSyncs}. If it fails, a crash could bring the old file back.
   */
  void syncFolder() throws IOException {
    try {
      file.disk.sync(file.folder);
    } catch (Throwable t) {
      fail(t);
      requireNoFailure();
    }
  }

  // Closing

  /** Refuses further changes, and waits for those under way. */
  void finishCommits() {
    refuseChanges();
    awaitSync(lastPlace());
  }

  void closeFile() throws IOException {
    writing.lock();
    try {
      isFileClosed = true;
      file.close(failure() == null);
    } finally {
      writing.unlock();
    }
  }
}
