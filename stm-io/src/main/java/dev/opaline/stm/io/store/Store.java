package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An open folder: its recovery, its commits and its checkpoints. */
public final class Store implements Closeable {
  /** The name of the library's own folder, directly under the root. */
  public static final String HOME = ".opaline";

  /** Data that no commit has claimed is rubbish after a crash. What is parked never is. */
  private static final String STAGED = "staged-";

  private static final String PARKED = "parked-";

  // A checkpoint is made when either is passed. They bound the time of recovery, and memory.
  private static final long MOST_JOURNAL_BYTES = 16 << 20;
  private static final int MOST_UNSYNCED = 16_384;

  public final Disk disk;
  public final Path root;
  public final Path home;

  private final FolderLock folderLock;
  private final Disk.Handle journalFile;
  private final Journal journal;
  private final Applier applier;
  private final Space space;
  private final String namePrefix = Long.toHexString(ThreadLocalRandom.current().nextLong()) + "-";
  private final AtomicLong names = new AtomicLong();

  /** Shared by ordinary commits; taken alone by exclusive ones, checkpoints and closing. */
  private final ReadWriteLock turn = new ReentrantReadWriteLock();

  private volatile boolean closed;
  private volatile @Nullable Throwable failure;

  private Store(Disk disk, Path root, FolderLock folderLock, Disk.Handle journalFile)
      throws IOException {
    this.disk = disk;
    this.root = root;
    this.folderLock = folderLock;
    this.journalFile = journalFile;
    home = root.resolve(HOME);
    space = new Space(root);
    try {
      JournalReader found = new JournalReader(journalFile, root.getFileSystem());
      journalFile.truncate(found.end);
      journalFile.force(true); // after a kill, the last record may not be on the disk yet
      journal = new Journal(journalFile, found.end);
      applier = new Applier(disk, root, home, journal);
      applier.apply(found.ops, true);
      checkpoint();
      sweep();
    } catch (IOException e) {
      throw new IOException(
          "Cannot recover from %s, and nothing in it was deleted: %s"
              .formatted(
                  home.resolve("journal"), e.getClass() == IOException.class ? e.getMessage() : e),
          e);
    }
  }

  /** Locks the folder, making it if need be, and finishes what its journal holds. */
  public static Store open(Path folder, Disk disk) throws IOException {
    Path root = makeFolder(folder.toAbsolutePath(), disk).toRealPath();
    Path home = root.resolve(HOME);
    if (Files.isSymbolicLink(home)) {
      throw new FileSystemException(home.toString(), null, "must be a folder, not a link");
    }
    makeFolder(home, disk);
    FolderLock lock = FolderLock.take(root, home);
    Disk.Handle file = null;
    try {
      Path journal = home.resolve("journal");
      if (Files.notExists(journal, NOFOLLOW_LINKS)) {
        if (home.getFileSystem().supportedFileAttributeViews().contains("posix")) {
          // The journal holds copies of files, whatever their own permissions.
          disk.setPermissions(home, PosixFilePermissions.fromString("rwx------"));
        }
        Journal.create(disk, journal);
      }
      disk.sync(home);
      disk.sync(root);
      file = disk.open(journal, READ, WRITE, NOFOLLOW_LINKS);
      return new Store(disk, root, lock, file);
    } catch (Throwable t) {
      Disk.Handle opened = file;
      try (lock;
          opened) {
        throw t;
      }
    }
  }

  private static Path makeFolder(Path folder, Disk disk) throws IOException {
    Path parent = folder.getParent();
    if (parent != null && !Files.isDirectory(folder)) {
      makeFolder(parent, disk);
      try {
        disk.makeFolder(folder);
      } catch (FileAlreadyExistsException e) {
        if (!Files.isDirectory(folder)) {
          throw new NotDirectoryException(folder.toString());
        }
      }
      disk.sync(parent);
    }
    return folder;
  }

  private void sweep() throws IOException {
    List<Path> left;
    try (Stream<Path> all = Files.list(home)) {
      left = all.toList();
    }
    for (Path path : left) {
      if (path.getFileName().toString().startsWith(PARKED)) {
        throw new IOException(path + " was being moved, but the journal does not say where to");
      }
    }
    for (Path path : left) {
      if (path.getFileName().toString().startsWith(STAGED)) {
        disk.delete(path);
      }
    }
  }

  /** A new name in the library's folder, for data that is not committed yet. */
  public Path stagingPath() {
    return home.resolve(STAGED + namePrefix + names.incrementAndGet());
  }

  /** A new name for something that a commit moves. */
  public String parkingName() {
    return PARKED + namePrefix + names.incrementAndGet();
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
   * Commits and applies the operations. Whatever it throws comes from before the commit point.
   *
   * @param growth how many bytes the files will grow by
   * @return null, or what went wrong after the commit point; the next open then finishes the commit
   */
  public @Nullable Throwable commit(List<Op> ops, long growth) throws IOException {
    long reserved = space.needFor(ops, growth);
    if (!space.tryReserve(reserved)) {
      checkpointIfLongerThan(Journal.START, 0); // which frees what the journal takes
      space.reserve(reserved, ops);
    }
    Throwable late;
    try {
      late = commitInTurn(ops);
    } finally {
      space.release(reserved);
    }
    try {
      if (late == null) {
        checkpointIfLongerThan(MOST_JOURNAL_BYTES, MOST_UNSYNCED);
      }
      return late;
    } catch (Throwable t) {
      return t;
    }
  }

  private @Nullable Throwable commitInTurn(List<Op> ops) throws IOException {
    boolean exclusive = Op.anyExclusive(ops);
    Lock lock = exclusive ? turn.writeLock() : turn.readLock();
    lock.lock();
    try {
      requireSound();
      if (exclusive) {
        checkpoint();
        syncStaged(ops);
      }
      journal.add(Header.COMMIT, ops);
      try {
        applier.apply(ops, false);
        if (exclusive) {
          checkpoint();
        }
        return null;
      } catch (Throwable t) {
        failure = t;
        return t;
      }
    } finally {
      lock.unlock();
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

  private void checkpointIfLongerThan(long bytes, int unsynced) throws IOException {
    BooleanSupplier due = () -> journal.length() > bytes || applier.unsyncedCount() > unsynced;
    if (due.getAsBoolean()) {
      turn.writeLock().lock();
      try {
        if (due.getAsBoolean() && isSound()) {
          checkpoint();
        }
      } finally {
        turn.writeLock().unlock();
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
    } catch (Throwable t) {
      failure = t;
      throw t;
    }
  }

  /** Leaves the journal empty, unless there has been a failure. */
  @Override
  public void close() throws IOException {
    turn.writeLock().lock();
    try {
      if (!closed) {
        try (folderLock;
            journalFile) {
          if (isSound()) {
            checkpoint();
          }
        } finally {
          closed = true;
        }
      }
    } finally {
      turn.writeLock().unlock();
    }
  }
}
