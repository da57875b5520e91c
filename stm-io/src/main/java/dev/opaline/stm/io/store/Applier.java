package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Carries out committed operations, and remembers what is not yet synced. */
final class Applier {
  private final Disk disk;
  private final Path root;
  private final Path home;
  private final Set<Path> unsynced = ConcurrentHashMap.newKeySet();

  /** Whether a folder has been made since the last sync. */
  private volatile boolean madeFolder;

  /** The disk has refused a step, and everything is as it was before the commit. */
  static final class TakenBack extends IOException {
    private static final long serialVersionUID = 1L;

    TakenBack(FileSystemException refusal) {
      super(refusal);
    }
  }

  Applier(Disk disk, Path root, Path home) {
    this.disk = disk;
    this.root = root;
    this.home = home;
  }

  int unsyncedCount() {
    return unsynced.size();
  }

  boolean isUnsynced(Path path) {
    return unsynced.contains(path);
  }

  /** The first half of an exclusive commit, which is durable afterwards. */
  void takeAway(List<Op> ops) throws IOException {
    for (int i = 0; i < ops.size(); i++) {
      try {
        apply(ops.get(i));
      } catch (FileSystemException refusal) {
        takeBack(ops.subList(0, i), refusal);
      }
      syncBeforeNext(ops, i);
    }
  }

  /** One depth at a time: once a folder has moved, its old entries can no longer be named. */
  void syncBeforeNext(List<Op> ops, int done) throws IOException {
    int depth = ops.get(done).path().getNameCount();
    if (done + 1 == ops.size() || ops.get(done + 1).path().getNameCount() != depth) {
      syncAll();
    }
  }

  /**
   * No check foresees every refusal of a rename, but as long as nothing is deleted it is not late.
   */
  private void takeBack(List<Op> done, FileSystemException refusal) throws IOException {
    if (!done.stream().allMatch(op -> op.kind() == Op.Kind.DETACH)) {
      throw refusal;
    }
    for (int i = done.size() - 1; i >= 0; i--) {
      move(parked(done.get(i)), root.resolve(done.get(i).path()));
      syncAll();
    }
    throw new TakenBack(refusal);
  }

  /** All of an ordinary commit, or the second half of an exclusive one. */
  void applyAll(List<Op> ops) throws IOException {
    for (Op op : ops) {
      if (op.kind() == Op.Kind.ATTACH) {
        syncNewFolders();
      }
      apply(op);
    }
  }

  /** Nothing may be moved into a folder that could still vanish. */
  void syncNewFolders() throws IOException {
    if (madeFolder) {
      syncAll();
    }
  }

  void apply(Op op) throws IOException {
    Path path = root.resolve(op.path());
    switch (op.kind()) {
      case DELETE, REMOVE_FOLDER -> {
        disk.delete(path);
        noteEntry(path);
      }
      case DETACH -> move(path, parked(op));
      case ATTACH -> move(parked(op), path);
      case MAKE_FOLDER -> {
        disk.makeFolder(path, firstPermissions(op));
        madeFolder = true;
        unsynced.add(path);
        noteEntry(path);
      }
      case CREATE -> {
        disk.makeFile(path, firstPermissions(op));
        noteEntry(path);
        unsynced.add(path);
      }
      case WRITE -> write(op, path);
      case PERMIT, UNLOCK -> {
        setMode(op, path);
        unsynced.add(path);
      }
      case TOUCH -> {
        disk.setTime(path, FileTime.from(Instant.parse(op.name())));
        unsynced.add(path);
      }
      case RESTRICT -> {
        syncAll();
        disk.syncAfter(path, () -> setMode(op, path));
      }
      case APPEND, NOTE, VERDICT -> throw new IOException("A commit cannot hold a " + op.kind());
    }
  }

  /** Asked for at once, they meet the umask, access list and setgid bit as anyone's would. */
  private static FileAttribute<?>[] firstPermissions(Op op) {
    return op.name().isEmpty()
        ? new FileAttribute<?>[0]
        : new FileAttribute<?>[] {
          PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString(op.name()))
        };
  }

  private Path setMode(Op op, Path path) throws IOException {
    if (op.hasSpecialBits()) {
      disk.setMode(path, (int) op.number());
    } else {
      disk.setPermissions(path, op.permissions());
    }
    return path;
  }

  /** Where the thing lies between the two halves of its move. */
  Path parked(Op op) {
    return op.name().startsWith("/")
        ? root.resolve(op.name().substring(1))
        : home.resolve(op.name());
  }

  private void move(Path from, Path to) throws IOException {
    if (Files.exists(to, NOFOLLOW_LINKS)) {
      throw new FileAlreadyExistsException(from.toString(), to.toString(), "both exist");
    }
    disk.rename(from, to);
    noteEntry(from);
    noteEntry(to);
  }

  /**
   * In place, so that the file keeps its owner, its permissions and its other names. It is cut last
   * where it can be, so that a file which was left half-way starts with the new bytes.
   */
  private void write(Op op, Path path) throws IOException {
    unsynced.add(path);
    try (Disk.Handle file = disk.open(path, WRITE, NOFOLLOW_LINKS)) {
      boolean holes = Content.hasHoles(op.number(), op.size(), op.extents());
      if (holes) {
        file.truncate(op.number());
      }
      for (Extent extent : op.extents()) {
        extent.copyTo(file::write);
      }
      long size = file.size();
      if (size > op.size()) {
        file.truncate(op.size());
      } else if (size < op.size()) {
        file.write(ByteBuffer.allocate(1), op.size() - 1);
      }
    }
  }

  private void noteEntry(Path path) {
    unsynced.add(requireNonNull(path.getParent()));
  }

  /** For an operation that an earlier process may have applied without a sync. */
  void noteUnsynced(Op op) {
    if (op.kind() == Op.Kind.DETACH || op.kind() == Op.Kind.ATTACH) {
      noteEntry(parked(op));
    }
    madeFolder |= op.kind() == Op.Kind.MAKE_FOLDER;
    Path path = root.resolve(op.path());
    unsynced.add(path);
    if (!path.equals(root)) {
      noteEntry(path);
    }
  }

  /** No other thread may be applying. */
  void syncAll() throws IOException {
    for (Path path : unsynced) {
      disk.sync(path);
    }
    unsynced.clear();
    madeFolder = false;
  }
}
