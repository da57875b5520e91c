package dev.opaline.stm.store;

import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.FolderLock;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.DoubleConsumer;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;

/** Replaces a store's file by a shorter one, or writes one elsewhere, while commits go on. */
final class Checkpoints {
  /** Commits wait while at most about this much of the log is copied to the new file. */
  private static final long LAST_STRETCH = 1 << 18;

  private static final int MOST_ROUNDS = 4;

  /** The share of a checkpoint that lies before copying the commits since its start. */
  private static final double COMPACTING = 0.7;

  private static final long RETRY_NANOS = TimeUnit.SECONDS.toNanos(1);
  private static final long LONGEST_RETRY_NANOS = TimeUnit.MINUTES.toNanos(1);

  private final StoreLog log;
  private final StoreFile file;
  private final IntFunction<@Nullable Table> askedFor;

  /** Held while the file is read, since a checkpoint closes it. It guards the other fields too. */
  private final ReentrantLock lock = new ReentrantLock();

  private boolean isClosed;

  // After an automatic one has failed: when that was, and how long to wait.
  private long failedAt = System.nanoTime();
  private long retryNanos;

  /** Where the log ended at some moment, and how much of it was garbage. */
  private record Cut(long end, long garbage) {}

  Checkpoints(StoreLog log, IntFunction<@Nullable Table> askedFor) {
    this.log = log;
    this.askedFor = askedFor;
    file = log.file;
  }

  /** For the store's own thread. */
  void makeIfDue() {
    if (log.isCheckpointDue() && lock.tryLock()) {
      try {
        if (!isClosed && System.nanoTime() - failedAt >= retryNanos) {
          tryMake(log.thread::runTasks);
        }
      } finally {
        lock.unlock();
      }
    }
  }

  private void tryMake(Runnable pause) {
    try {
      if (log.isCheckpointDue()) {
        file.requireFree(log.liveBytes()); // or the draft would take the room of commits, in vain
        replaceFile(pause);
      }
      retryNanos = 0;
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      failedAt = System.nanoTime();
      retryNanos = Math.min(Math.max(2 * retryNanos, RETRY_NANOS), LONGEST_RETRY_NANOS);
      Warning.log(
          log.subject()
              + " could not make a checkpoint. Nothing is lost, but its file grows until one succeeds",
          e);
    }
  }

  void make() throws IOException {
    enter();
    try {
      log.writeAll();
      replaceFile(() -> {});
    } finally {
      lock.unlock();
    }
  }

  /** Writes a store with all commits so far into a folder that has none. */
  @SuppressWarnings("try") // the lock is only held
  void backUp(Path target) throws IOException {
    enter();
    try {
      Path folder = file.disk.makeFolders(target.toAbsolutePath()).toRealPath();
      requireNoStore(folder);
      try (FolderLock unused = FolderLock.take(folder, folder)) {
        requireNoStore(folder);
        log.writeAll();
        try (Draft draft = Draft.begin(file.disk, folder, file.path)) {
          new Compaction(file.source(), file.written(), draft, askedFor, progress -> {}).run();
          draft.install();
        }
      }
    } finally {
      lock.unlock();
    }
  }

  private static void requireNoStore(Path folder) throws IOException {
    if (Disk.attributesOf(folder.resolve(Format.FILE)) != null) {
      throw new FileAlreadyExistsException(
          folder.toString(), null, "holds a store already; back up into a new folder");
    }
  }

  /** A codec, or a task that the store's thread runs, may call the store. */
  void refuseFromWithin() {
    if (lock.isHeldByCurrentThread()) {
      throw new IllegalStateException(
          "This code was called in the middle of a checkpoint, and cannot wait for its end; call the store from another thread");
    }
  }

  private void enter() {
    refuseFromWithin();
    lock.lock();
    if (isClosed) {
      lock.unlock();
      log.requireOpen();
    }
  }

  /** The pause may sync, and so is left out while commits are ahead. */
  private void replaceFile(Runnable pause) throws IOException {
    Cut cut = log.betweenSyncs(() -> new Cut(file.written(), log.garbage()));
    Pace pace = log.pace;
    pace.begin(log.budgetOfCheckpoint());
    try {
      replaceFile(
          cut,
          progress -> {
            pace.advanceTo(progress);
            if (!pace.areCommitsAhead()) {
              pause.run();
            }
          });
    } finally {
      pace.end();
    }
  }

  private void replaceFile(Cut cut, DoubleConsumer pause) throws IOException {
    try (Draft draft = Draft.begin(file.disk, file.folder, file.path)) {
      new Compaction(
              file.source(), cut.end, draft, askedFor, done -> pause.accept(COMPACTING * done))
          .run();
      long copied = catchUp(draft, cut.end, pause);
      Closeable old =
          log.betweenSyncs(
              () -> {
                draft.copy(file.source(), copied, file.written());
                return switchTo(draft, cut);
              });
      pause.accept(1);
      old.close();
    }
  }

  /** Copies the commits since, until few are left. Returns how far it has come. */
  private long catchUp(Draft draft, long from, DoubleConsumer pause) throws IOException {
    long copied = from;
    for (int round = 0;
        round == 0 || (round < MOST_ROUNDS && file.written() - copied > LAST_STRETCH);
        round++) {
      long written = file.written();
      draft.copy(file.source(), copied, written);
      draft.sync();
      copied = written;
      pause.accept(COMPACTING + (1 - COMPACTING) * round / (2 * MOST_ROUNDS));
    }
    return copied;
  }

  private Closeable switchTo(Draft draft, Cut cut) throws IOException {
    Closeable old = file.replaceBy(draft);
    try {
      log.noteGarbage(-cut.garbage);
      log.syncFolder();
      return old;
    } catch (Throwable t) {
      try (old) {
        throw t;
      }
    }
  }

  /**
   * Waits for the one under way, and makes one that is due. Otherwise the file of a program that
   * never runs for long would grow without bound.
   */
  void close() {
    enter();
    try {
      isClosed = true;
      tryMake(() -> {});
    } finally {
      lock.unlock();
    }
  }
}
