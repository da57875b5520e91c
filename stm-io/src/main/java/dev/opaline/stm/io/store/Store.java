package dev.opaline.stm.io.store;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An open folder: its commits and its checkpoints. */
public final class Store implements Closeable {
  /** The name of the library's own folder, directly under the root. */
  public static final String HOME = ".opaline";

  /** How the names of the library's passing files among the user's begin. */
  private static final String HIDDEN = ".opaline-tmp-";

  /** Data that no commit has claimed is rubbish after a crash. What is parked never is. */
  private static final String STAGED = "staged-";

  private static final String PARKED = "parked-";

  // A checkpoint is made when either is passed. They bound the time of recovery, and memory.
  private static final long MOST_JOURNAL_BYTES = 16 << 20;
  private static final int MOST_UNSYNCED = 16_384;

  /** Work with the disk. */
  public interface Look<R extends @Nullable Object> {
    R take() throws IOException;
  }

  public final Disk disk;
  public final Path root;
  public final Path home;
  public final Space space;
  public final Trials trials;

  private final FolderLock folderLock;
  private final Journal journal;
  private final Applier applier;
  private final Appends appends;
  private final String namePrefix = Long.toHexString(ThreadLocalRandom.current().nextLong()) + "-";
  private final AtomicLong names = new AtomicLong();

  /** How each path in the journal is spelled there. */
  private final Map<String, String> spellings = new ConcurrentHashMap<>();

  /** Shared by ordinary commits; taken alone by exclusive ones, checkpoints and closing. */
  private final ReadWriteLock turn = new ReentrantReadWriteLock();

  /**
   * Shared by those who look at the disk; taken alone while permissions are lent. It comes before
   * the turn.
   */
  private final ReadWriteLock loans = new ReentrantReadWriteLock();

  private volatile boolean closed;
  private volatile @Nullable Throwable failure;

  private Store(Disk disk, Path root, Path home, FolderLock folderLock) throws IOException {
    this.disk = disk;
    this.root = root;
    this.home = home;
    this.folderLock = folderLock;
    space = new Space(home);
    trials = new Trials(this);
    journal = new Journal(disk, root, home);
    applier = new Applier(disk, root, home);
    appends = new Appends(root, journal, applier);
  }

  /**
   * Locks the folder, making it if need be, and finishes what its journal holds.
   *
   * @param salvages whether to keep aside what cannot be finished, rather than fail
   */
  public static Store open(Path folder, Disk disk, boolean salvages) throws IOException {
    Path root = Home.makeFolder(folder.toAbsolutePath(), disk).toRealPath();
    Path home = Home.make(root, disk);
    FolderLock lock = FolderLock.take(root, home);
    Journal journal = null;
    try {
      Store store = new Store(disk, root, home, lock);
      journal = store.journal;
      store.recover(salvages);
      return store;
    } catch (Throwable t) {
      Journal opened = journal;
      try (lock;
          opened) {
        throw t;
      }
    } finally {
      Home.handToOwner(root, home);
    }
  }

  private void recover(boolean salvages) throws IOException {
    try {
      trials.undoAll(leftBehind(Trials.NOTE));
      Keeper keeper = salvages ? new Keeper(disk, root, home) : null;
      JournalReader found = journal.open(keeper);
      if (found != null) {
        new Recovery(this, journal, found, applier, salvages).run();
      }
      checkpoint();
      for (Path parked : leftBehind(PARKED)) {
        String why = "was being moved, but the journal does not say where to";
        if (keeper == null) {
          throw new IOException(parked + " " + why);
        }
        keeper.take(parked, root.relativize(parked), "found", "it " + why);
      }
      for (Path staged : leftBehind(STAGED)) {
        if (keeper != null && found != null && found.isDamaged()) {
          keeper.take(staged, root.relativize(staged), "found", "a lost commit may have held it");
        } else {
          trials.removeTree(staged);
        }
      }
    } catch (IOException e) {
      throw new IOException(
          ("Cannot recover from %s, and nothing in it was deleted: %s. Remove the cause, or open the"
                  + " folder with Option.SALVAGE, which moves what it cannot finish to %s")
              .formatted(
                  home.resolve(Journal.NAME),
                  e.getClass() == IOException.class ? e.getMessage() : e,
                  home.resolve(Keeper.FOLDER)),
          e);
    }
  }

  private List<Path> leftBehind(String prefix) throws IOException {
    try (Stream<Path> all = Files.list(home)) {
      return all.filter(path -> String.valueOf(path.getFileName()).startsWith(prefix)).toList();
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
  public <R extends @Nullable Object> R look(List<Path> lent, Look<R> look) throws IOException {
    if (lent.isEmpty()) {
      return holding(loans.readLock(), look);
    }
    Look<R> onLoan =
        () -> {
          Closeable loan = trials.lend(lent);
          try (loan) {
            return look.take();
          }
        };
    return holding(loans.writeLock(), () -> holding(turn.writeLock(), onLoan));
  }

  /** Works on the disk while no commit moves or removes a folder. */
  public <R extends @Nullable Object> R betweenMoves(Look<R> look) throws IOException {
    return holding(turn.readLock(), look);
  }

  private static <R extends @Nullable Object> R holding(Lock lock, Look<R> look)
      throws IOException {
    lock.lock();
    try {
      return look.take();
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
  public @Nullable Throwable commit(List<Op> ops, Space.Demand demand) throws IOException {
    demand.addRecord(ops);
    try {
      demand.reserve();
    } catch (IOException full) {
      checkpointIfLongerThan(Journal.START, 0); // which frees what the journal takes
      demand.reserve();
    }
    Throwable late;
    try {
      late = commitWithRoom(ops);
    } finally {
      demand.release();
    }
    try {
      if (late == null) {
        checkpointIfLongerThan(
            journal.hasLostANote() ? Journal.START : MOST_JOURNAL_BYTES, MOST_UNSYNCED);
      }
      return late;
    } catch (Throwable t) {
      return t;
    }
  }

  private @Nullable Throwable commitWithRoom(List<Op> ops) throws IOException {
    turn.readLock().lock();
    try {
      if (!Op.anyExclusive(ops) && isSpelledAsBefore(ops)) {
        return commitBesideOthers(ops);
      }
    } catch (IOException e) {
      if (!Op.onlyFreeRoom(ops) || !isSound()) {
        throw e;
      }
      // The disk may be too full for the record. Alone, the commit finds the journal empty.
    } finally {
      turn.readLock().unlock();
    }
    return Store.<@Nullable Throwable>holding(turn.writeLock(), () -> commitAlone(ops));
  }

  /** Recovery goes path by path, so the journal must not have two paths that may be one file. */
  private boolean isSpelledAsBefore(List<Op> ops) {
    for (Op op : ops) {
      String spelling = op.path().toString();
      String earlier = spellings.putIfAbsent(Folding.fold(op.path()), spelling);
      if (earlier != null && !earlier.equals(spelling)) {
        return false;
      }
    }
    return true;
  }

  private @Nullable Throwable commitBesideOthers(List<Op> ops) throws IOException {
    requireSound();
    Appends.Placed placed = appends.write(ops);
    journal.awaitDurable(placed.record());
    try {
      applier.applyAll(placed.others());
      appends.apply(placed);
      if (!placed.onlyAppends()) {
        journal.noteApplied(List.of(placed.record()));
      }
      return null;
    } catch (Throwable t) {
      failure = t;
      journal.noteSync();
      return t;
    }
  }

  private @Nullable Throwable commitAlone(List<Op> asked) throws IOException {
    requireSound();
    checkpoint();
    List<Op> ops = appends.resolve(asked);
    syncStaged(ops);
    List<Op> firstHalf = ops.stream().filter(op -> op.kind().isFirstHalf()).toList();
    Journal.Written record;
    try {
      record = journal.add(Header.ALONE, ops);
    } catch (IOException e) {
      if (ops.size() > 1 || !Op.onlyFreeRoom(ops) || !isSound()) {
        throw e;
      }
      applier.apply(ops.get(0)); // one removal is atomic by itself, and needs no room
      record = null;
    }
    try {
      if (record != null) {
        applyAlone(record, firstHalf, ops);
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

  private void applyAlone(Journal.Written record, List<Op> firstHalf, List<Op> ops)
      throws IOException {
    applier.takeAway(firstHalf);
    if (!firstHalf.isEmpty() && firstHalf.size() < ops.size()) {
      journal.add(Header.DETACHED, List.of());
    }
    applier.applyAll(ops.stream().filter(op -> !op.kind().isFirstHalf()).toList());
    journal.noteApplied(List.of(record));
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
      appends.reset();
      spellings.clear();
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
            journal) {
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
