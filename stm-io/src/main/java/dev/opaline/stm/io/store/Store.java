package dev.opaline.stm.io.store;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/** An open folder: its commits and its checkpoints. */
public final class Store implements Closeable {
  /** The name of the library's own folder, directly under the root. */
  public static final String HOME = ".opaline";

  public static final System.Logger LOG = System.getLogger("dev.opaline.stm.io");

  /** How the names of the library's passing files among the user's begin. */
  private static final String HIDDEN = ".opaline-tmp-";

  /** Data that no commit has claimed is rubbish after a crash. What is parked never is. */
  static final String STAGED = "staged-";

  static final String PARKED = "parked-";

  // A commit that passes either makes a checkpoint. They bound the time of recovery, and memory.
  private static final long MOST_JOURNAL_BYTES = 16 << 20;
  private static final int MOST_UNSYNCED = 16_384;

  public final Disk disk;
  public final Path root;
  public final Path home;
  public final FreeSpace space;
  public final DiskProbes probes;

  private final FolderLock folderLock;
  private final Journal journal;
  private final Applier applier;
  private final Appends appends;
  private final String namePrefix = Long.toHexString(ThreadLocalRandom.current().nextLong()) + "-";
  private final AtomicLong names = new AtomicLong();

  private final JournaledPaths journaled;
  private final Checkpointer checkpointer;

  /** Shared by ordinary commits; taken alone by exclusive ones, checkpoints and closing. */
  private final ReadWriteLock commitLock = new ReentrantReadWriteLock();

  /**
   * Shared by those who look at the disk; taken alone while permissions are lent. It comes before
   * the commit lock.
   */
  private final ReadWriteLock permissionsLock = new ReentrantReadWriteLock();

  private volatile boolean closed;
  private volatile @Nullable Throwable failure;

  /** The failure, if it was that of a checkpoint which no caller was waiting for. */
  private volatile @Nullable Throwable unreported;

  private Store(Disk disk, Path root, Path home, FolderLock folderLock, Duration delay)
      throws IOException {
    this.disk = disk;
    this.root = root;
    this.home = home;
    this.folderLock = folderLock;
    space = new FreeSpace(home);
    probes = new DiskProbes(this);
    journal = new Journal(disk, root, home);
    applier = new Applier(disk, root, home);
    appends = new Appends(root, journal, applier);
    journaled = new JournaledPaths(disk, root);
    checkpointer = new Checkpointer(root.toString(), delay, this::checkpointUnasked);
  }

  /**
   * Locks the folder, making it if need be, and finishes what its journal holds.
   *
   * @param salvages whether to keep aside what cannot be finished, rather than fail
   * @param delay how long after a commit its checkpoint begins, at most
   */
  public static Store open(Path folder, Disk disk, boolean salvages, Duration delay)
      throws IOException {
    Path root = disk.makeFolders(folder.toAbsolutePath()).toRealPath();
    Path home = LibraryFolder.make(root, disk);
    FolderLock lock = FolderLock.take(root, home);
    Store store = null;
    try {
      store = new Store(disk, root, home, lock, delay);
      new Recovery(store, store.journal, salvages).run();
      return store;
    } catch (Throwable t) {
      if (store != null) {
        store.failure = t; // so that closing it leaves the journal alone
      }
      Closeable opened = store != null ? store : lock;
      try (opened) {
        throw t;
      }
    } finally {
      LibraryFolder.handToOwner(root, home);
    }
  }

  // Names

  String uniqueName() {
    return namePrefix + names.incrementAndGet();
  }

  /** A new name in the library's folder, for data that is not committed yet. */
  public Path stagingPath() {
    return home.resolve(STAGED + uniqueName());
  }

  String hiddenName() {
    return HIDDEN + uniqueName();
  }

  /** Whether the name is one that the library uses among the user's files. */
  public static boolean isHidden(Path path) {
    return String.valueOf(path.getFileName()).regionMatches(true, 0, HIDDEN, 0, HIDDEN.length());
  }

  /** A new name for something that a commit moves, by way of that folder or else the library's. */
  public String parkingName(@Nullable Path folder) {
    return folder == null ? PARKED + uniqueName() : "/" + Op.textOf(folder.resolve(hiddenName()));
  }

  /** Deletes what is left of staged data, unless recovery may need it. */
  public void discard(Path staged) {
    try {
      if (failure == null && journal.failure() == null) {
        disk.delete(staged);
      }
    } catch (IOException e) {
      // The next open sweeps it away.
    }
  }

  // Looking at the disk

  public boolean isOpen() {
    return !closed;
  }

  /** Throws unless the files on the disk show a committed state. */
  public void requireSound() throws IOException {
    if (closed) {
      throw new ClosedFileSystemException();
    }
    Throwable cause = failure != null ? failure : journal.failure();
    if (cause != null) {
      throw new IOException(
          "%s refuses further work after an I/O failure; close it and open it again to recover: %s"
              .formatted(root, cause),
          cause);
    }
  }

  /**
   * Looks at the disk while nobody else has permissions on loan.
   *
   * @param lent paths whose owner is to have all rights meanwhile, parents first
   */
  public <R extends @Nullable Object> R look(List<Path> lent, DiskWork<R> work) throws IOException {
    if (lent.isEmpty()) {
      return holding(permissionsLock.readLock(), work);
    }
    DiskWork<R> onLoan =
        () -> {
          Closeable loan = probes.lend(lent);
          try (loan) {
            return work.run();
          }
        };
    return holding(permissionsLock.writeLock(), () -> holding(commitLock.writeLock(), onLoan));
  }

  /** Works on the disk while no commit moves or removes a folder. */
  public <R extends @Nullable Object> R betweenMoves(DiskWork<R> work) throws IOException {
    return holding(commitLock.readLock(), work);
  }

  private static <R extends @Nullable Object> R holding(Lock lock, DiskWork<R> work)
      throws IOException {
    lock.lock();
    try {
      return work.run();
    } finally {
      lock.unlock();
    }
  }

  // Commits

  /**
   * Commits and applies the operations. Whatever it throws comes from before the commit point.
   *
   * @param demand the room that the files will take
   * @return null, or what went wrong after the commit point; the next open then finishes the commit
   */
  public @Nullable Throwable commit(List<Op> ops, FreeSpace.Demand demand) throws IOException {
    demand.addRecord(ops);
    try {
      demand.reserve();
    } catch (IOException full) {
      checkpointNow(); // which frees what the journal takes
      demand.reserve();
    }
    Throwable late;
    try {
      late = commitWithRoom(ops);
    } finally {
      demand.release();
    }
    try {
      if (late == null && journal.length() > Header.START) {
        if (checkpointer.schedule()) {
          checkpointIf(
              () ->
                  journal.length() > MOST_JOURNAL_BYTES || applier.unsyncedCount() > MOST_UNSYNCED);
        } else {
          checkpointNow();
        }
      }
      return late;
    } catch (Throwable t) {
      return t;
    }
  }

  private @Nullable Throwable commitWithRoom(List<Op> ops) throws IOException {
    commitLock.readLock().lock();
    try {
      if (!Op.anyExclusive(ops) && journaled.areSpelledAsBefore(ops)) {
        return commitBesideOthers(ops);
      }
    } catch (IOException e) {
      if (!Op.onlyFreeRoom(ops) || !isSound()) {
        throw e;
      }
      // The disk may be too full for the record. Alone, the commit finds the journal empty.
    } finally {
      commitLock.readLock().unlock();
    }
    return Store.<@Nullable Throwable>holding(commitLock.writeLock(), () -> commitAlone(ops));
  }

  private @Nullable Throwable commitBesideOthers(List<Op> ops) throws IOException {
    requireSound();
    syncWhatIsBuiltOn(ops);
    Appends.Placed placed = appends.write(journaled.withFingerprints(ops));
    journal.awaitDurable(placed.record());
    try {
      applier.applyAll(placed.others());
      appends.apply(placed);
      return null;
    } catch (Throwable t) {
      failure = t;

      return t;
    }
  }

  private @Nullable Throwable commitAlone(List<Op> asked) throws IOException {
    requireSound();
    checkpoint();
    syncWhatIsBuiltOn(asked);
    List<Op> ops = appends.resolve(journaled.withFingerprints(asked));
    syncStaged(ops);
    List<Op> firstHalf = ops.stream().filter(op -> op.kind().isFirstHalf()).toList();
    boolean recorded = true;
    try {
      journal.add(Header.ALONE, ops);
    } catch (IOException e) {
      if (ops.size() > 1 || !Op.onlyFreeRoom(ops) || !isSound()) {
        throw e;
      }
      applier.apply(ops.get(0)); // one removal is atomic by itself, and needs no room
      recorded = false;
    }
    try {
      if (recorded) {
        applyAlone(firstHalf, ops);
      }
      checkpoint();
      return null;
    } catch (Applier.TakenBack e) {
      checkpoint();
      throw (IOException) requireNonNull(e.getCause());
    } catch (Throwable t) {
      failure = t;
      return t;
    }
  }

  private void applyAlone(List<Op> firstHalf, List<Op> ops) throws IOException {
    applier.takeAway(firstHalf);
    if (!firstHalf.isEmpty() && firstHalf.size() < ops.size()) {
      journal.add(Header.DETACHED, List.of());
    }
    applier.applyAll(ops.stream().filter(op -> !op.kind().isFirstHalf()).toList());
  }

  /** Only one sync is told of a failure, and earlier commits to the file may be what has failed. */
  private void syncWhatIsBuiltOn(List<Op> ops) throws IOException {
    try {
      journaled.syncWhatIsBuiltOn(ops);
    } catch (IOException e) {
      failure = e;
      throw e;
    }
  }

  private void syncStaged(List<Op> ops) throws IOException {
    List<Op> staged =
        ops.stream()
            .filter(op -> op.kind() == Op.Kind.ATTACH && op.name().startsWith(STAGED))
            .toList();
    for (Op op : staged) {
      disk.sync(home.resolve(op.name()));
    }
    if (!staged.isEmpty()) {
      disk.sync(home);
    }
  }

  // Checkpoints

  /**
   * Called before a file is locked. The operating system drops a process's locks when that closes
   * any handle on the file, as the next checkpoint would.
   */
  public void finishWith(Path file) throws IOException {
    checkpointIf(() -> applier.isUnsynced(file));
  }

  private void checkpointNow() throws IOException {
    checkpointIf(() -> journal.length() > Header.START);
  }

  private void checkpointUnasked() {
    commitLock.writeLock().lock();
    try {
      checkpointNow();
      return;
    } catch (Throwable t) {
      unreported = t;
    } finally {
      commitLock.writeLock().unlock();
    }
    LOG.log(System.Logger.Level.WARNING, unsyncedMessage(), unreported);
  }

  private String unsyncedMessage() {
    return "The files in %s could not be synced; the next open writes their last commits again"
        .formatted(root);
  }

  private void checkpointIf(BooleanSupplier due) throws IOException {
    if (due.getAsBoolean()) {
      commitLock.writeLock().lock();
      try {
        if (due.getAsBoolean() && isSound()) {
          checkpoint();
        }
      } finally {
        commitLock.writeLock().unlock();
      }
    }
  }

  private boolean isSound() {
    return !closed && failure == null && journal.failure() == null;
  }

  /** Syncs the files, so that the journal is no longer needed. No other commit may be under way. */
  private void checkpoint() throws IOException {
    try {
      applier.syncAll();
      journal.reset();
      appends.reset();
      journaled.clear();
    } catch (Throwable t) {
      failure = t;
      throw t;
    }
  }

  /** Leaves the journal empty, unless there has been a failure. */
  @Override
  public void close() throws IOException {
    commitLock.writeLock().lock();
    try {
      if (!closed) {
        try (folderLock;
            journal) {
          if (isSound()) {
            checkpoint();
          } else if (unreported != null) {
            throw new IOException(unsyncedMessage() + ": " + unreported, unreported);
          }
        } finally {
          closed = true;
        }
      }
    } finally {
      commitLock.writeLock().unlock();
      checkpointer.close();
    }
  }
}
