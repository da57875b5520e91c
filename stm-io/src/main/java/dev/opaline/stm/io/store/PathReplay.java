package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.PathHistory.Span;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Makes one path what its history says. Whatever is in the way, and unknown, is kept first. */
final class PathReplay {
  private static final String REPLACED =
      "it held something that the journal does not know, an edit or a torn write, and is now as committed";

  private final Store store;
  private final Path root;
  private final Applier applier;
  private final Quarantine quarantine;

  PathReplay(Store store, Applier applier, Quarantine quarantine) {
    this.store = store;
    this.applier = applier;
    this.quarantine = quarantine;
    root = store.root;
  }

  /** Returns false if the commits changed only a part of something that is no longer there. */
  boolean replay(PathHistory history) throws IOException {
    BasicFileAttributes there = find(history.path);
    boolean isFile = there != null && there.isRegularFile();
    boolean isFolder = there != null && there.isDirectory();
    Op existence = history.existence();
    Content content = history.content();
    if (content != null && content.baseNeeded() > (there != null && isFile ? there.size() : 0)) {
      quarantine.keepCommitted(
          history, "a commit changed a part of it, but the rest is gone, so it stays as it is");
      return false;
    }
    if (content != null && isFile && (!history.isReplaced() || isInPlaceAlready(history))) {
      overwrite(history, content); // in place, so that it keeps its owner and its other names
    } else if (content != null) {
      make(history, existence != null ? existence : Op.of(Op.Kind.CREATE, history.path));
      write(history.path, content);
    } else if (existence != null && existence.kind() == Op.Kind.DELETE) {
      remove(history);
    } else if (existence != null && !isFolder) {
      make(history, existence);
    } else if (isFile || isFolder) {
      permit(history);
    } else {
      quarantine.warn(history.path, "a commit set its time or permissions, but it is gone");
      return false;
    }
    return true;
  }

  /**
   * Whether a file that was made anew can stay: it has the committed length and no other bytes, and
   * no more permissions than were asked for. To delete it would risk them on a disk that is full.
   */
  private boolean isInPlaceAlready(PathHistory history) throws IOException {
    Path path = root.resolve(history.path);
    String asked = requireNonNull(history.existence()).name();
    if (!Files.isReadable(path)
        || !(asked.isEmpty()
            || PosixFilePermissions.fromString(asked)
                .containsAll(Files.getPosixFilePermissions(path)))) {
      return false;
    }
    try (Disk.Handle file = store.disk.open(path, READ, NOFOLLOW_LINKS)) {
      return history.losesNothingOf(file);
    }
  }

  private void make(PathHistory history, Op making) throws IOException {
    remove(history);
    makeFolder(history.path.getParent());
    applier.apply(making);
    permit(history);
  }

  private void permit(PathHistory history) throws IOException {
    Op permit = history.permit();
    if (permit != null) {
      applier.apply(permit);
    }
  }

  private void overwrite(PathHistory history, Content content) throws IOException {
    permit(history);
    Path path = root.resolve(history.path);
    Closeable rights = lendRightsTo(path);
    try (rights) {
      if (Files.isReadable(path) || !Files.isWritable(path)) {
        Span unknown = unknownBytes(history);
        if (!unknown.isEmpty()) {
          quarantine.copy(history.path, unknown, REPLACED);
        }
      } else {
        quarantine.warn(history.path, "it may not be read, so the commit is written to it unseen");
      }
      write(history.path, content);
    }
  }

  /** Its permissions may have been taken away since the commit. */
  private Closeable lendRightsTo(Path path) throws IOException {
    try {
      boolean hasThem = Files.isReadable(path) && Files.isWritable(path);
      return store.probes.lend(hasThem ? List.of() : List.of(path));
    } catch (FileSystemException anotherUsersFile) {
      return () -> {};
    }
  }

  private void write(Path path, Content content) throws IOException {
    applier.apply(Op.write(path, "", content.kept(), content.size(), content.extents()));
  }

  /** Deletes an earlier version of the file, and keeps anything else. */
  void remove(PathHistory history) throws IOException {
    BasicFileAttributes there = find(history.path);
    if (there != null
        && there.isRegularFile()
        && Files.isReadable(root.resolve(history.path))
        && unknownBytes(history).isEmpty()) {
      applier.apply(Op.of(Op.Kind.DELETE, history.path));
    } else {
      clear(history.path);
    }
  }

  private Span unknownBytes(PathHistory history) throws IOException {
    try (Disk.Handle file = store.disk.open(root.resolve(history.path), READ, NOFOLLOW_LINKS)) {
      return history.unknownBytesIn(file);
    }
  }

  /** Keeps whatever lies at the path, so that it is free. */
  void clear(Path path) throws IOException {
    if (find(path) != null) {
      quarantine.take(root.resolve(path), path, "found", REPLACED);
    }
  }

  /** Sees to it that this is a folder, and so is all on the way to it. Null is the root. */
  void makeFolder(@Nullable Path folder) throws IOException {
    if (folder != null && !isFolder(folder)) {
      makeFolder(folder.getParent());
      clear(folder);
      applier.apply(Op.of(Op.Kind.MAKE_FOLDER, folder));
    }
  }

  boolean isFolder(Path path) throws IOException {
    BasicFileAttributes there = find(path);
    return there != null && there.isDirectory();
  }

  /** What lies at the path, if anything. It follows no link, not even on the way. */
  @Nullable BasicFileAttributes find(Path path) throws IOException {
    Path parent = path.getParent();
    return parent == null || isFolder(parent) ? Disk.attributesOf(root.resolve(path)) : null;
  }
}
