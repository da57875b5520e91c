package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Carries out committed operations, and remembers what is not yet synced. Each can be repeated. */
final class Applier {
  private final Disk disk;
  private final Path root;
  private final Path home;
  private final Journal journal;
  private final Set<Path> unsynced = ConcurrentHashMap.newKeySet();

  Applier(Disk disk, Path root, Path home, Journal journal) {
    this.disk = disk;
    this.root = root;
    this.home = home;
    this.journal = journal;
  }

  int unsyncedCount() {
    return unsynced.size();
  }

  /** Applies one commit; or in recovery, all that the journal holds. */
  void apply(List<Op> ops, boolean recovering) throws IOException {
    List<Op> rest = ops;
    if (Op.anyExclusive(ops)) {
      detach(ops.stream().filter(op -> op.kind().isFirstHalf()).toList());
      rest = ops.stream().filter(op -> !op.kind().isFirstHalf()).toList();
    }
    // A file that is deleted later on may be gone already, or be something else by now.
    Map<Path, Integer> lastDeletion = new HashMap<>();
    for (int i = 0; i < rest.size(); i++) {
      if (rest.get(i).kind() == Op.Kind.DELETE) {
        lastDeletion.put(rest.get(i).path(), i);
      }
    }
    boolean madeFolder = false;
    for (int i = 0; i < rest.size(); i++) {
      Op op = rest.get(i);
      // Nothing may be moved into a folder that could still vanish.
      if ((madeFolder && op.kind() == Op.Kind.ATTACH) || op.kind() == Op.Kind.RESTRICT) {
        syncAll();
        madeFolder = false;
      }
      madeFolder |= op.kind() == Op.Kind.MAKE_FOLDER;
      if (i >= lastDeletion.getOrDefault(op.path(), 0)) {
        apply(op, recovering);
      }
    }
  }

  /** One depth at a time: once a folder has moved, its old entries can no longer be named. */
  private void detach(List<Op> ops) throws IOException {
    for (int i = 0; i < ops.size(); i++) {
      apply(ops.get(i), false);
      int depth = ops.get(i).path().getNameCount();
      if (i + 1 == ops.size() || ops.get(i + 1).path().getNameCount() != depth) {
        syncAll();
      }
    }
    if (!ops.isEmpty()) {
      journal.add(Header.DETACHED, List.of());
    }
  }

  private void apply(Op op, boolean recovering) throws IOException {
    Path path = root.resolve(op.path());
    switch (op.kind()) {
      case DELETE -> {
        if (!Files.isDirectory(path, NOFOLLOW_LINKS)) { // or a later commit has made this one
          disk.delete(path);
        }
        noteEntry(path);
      }
      case REMOVE_FOLDER -> {
        disk.delete(path);
        noteEntry(path);
      }
      case DETACH -> move(path, home.resolve(op.name()));
      case ATTACH -> move(home.resolve(op.name()), path);
      case MAKE_FOLDER -> {
        if (!recovering || !Files.isDirectory(path, NOFOLLOW_LINKS)) {
          disk.makeFolder(path);
        }
        noteEntry(path);
      }
      case CREATE -> {
        if (recovering && !Files.isDirectory(path, NOFOLLOW_LINKS)) {
          disk.delete(path);
        }
        disk.open(path, CREATE_NEW, WRITE).close();
        noteEntry(path);
        unsynced.add(path);
      }
      case WRITE -> write(op, path);
      case PERMIT -> {
        disk.setPermissions(path, op.permissions());
        unsynced.add(path);
      }
      case TOUCH -> {
        disk.setTime(path, FileTime.from(Instant.parse(op.name())));
        unsynced.add(path);
      }
      case RESTRICT -> disk.restrict(path, op.permissions());
    }
  }

  private void move(Path from, Path to) throws IOException {
    boolean arrived = Files.exists(to, NOFOLLOW_LINKS);
    if (!arrived) {
      disk.rename(from, to);
    } else if (Files.exists(from, NOFOLLOW_LINKS)) {
      throw new FileAlreadyExistsException(from.toString(), to.toString(), "both exist");
    }
    noteEntry(from);
    noteEntry(to);
  }

  /** In place, so that the file keeps its owner, its permissions and its other names. */
  private void write(Op op, Path path) throws IOException {
    unsynced.add(path);
    try (Disk.Handle file = disk.open(path, WRITE, NOFOLLOW_LINKS)) {
      file.truncate(op.number());
      for (Extent extent : op.extents()) {
        extent.copyTo(file::write);
      }
      if (file.size() < op.size()) {
        file.write(ByteBuffer.allocate(1), op.size() - 1);
      }
    }
  }

  private void noteEntry(Path path) {
    unsynced.add(requireNonNull(path.getParent()));
  }

  /** No other thread may be applying. */
  void syncAll() throws IOException {
    for (Path path : unsynced) {
      if (Files.exists(path, NOFOLLOW_LINKS)) {
        disk.sync(path);
      }
    }
    unsynced.clear();
  }
}
