package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Mounts;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import org.jspecify.annotations.Nullable;

/**
 * Finds before the commit point what would fail after it: names, permissions, and changes that
 * other programs have made behind the library's back.
 */
final class Checks {
  private Checks() {}

  /** Throws if the disk would refuse the name or path for its length. */
  static void name(Volume volume, Path relative) throws IOException {
    // Any other failure is about what is there now, which the commit may be about to change. Only
    // the message tells them apart, and it may be in any language.
    Path path = volume.onDisk(relative);
    if (volume.needsOwnSpelling(path)) {
      path =
          volume.onDisk(path.getFileSystem().getPath(relative.toString().replaceAll("[^/]", "~")));
    }
    String reason = reasonAgainst(path);
    if (reason != null
        && reason.equals(reasonAgainst(volume.store.root.resolve("n".repeat(40_000))))) {
      throw Refusals.of(relative, reason);
    }
  }

  private static @Nullable String reasonAgainst(Path path) throws IOException {
    try {
      Files.readAttributes(path, BasicFileAttributes.class, NOFOLLOW_LINKS);
      return null;
    } catch (FileSystemException e) {
      return e.getReason();
    }
  }

  static void journalCanName(Path path) throws IOException {
    try {
      if (path.getFileSystem().getPath(path.toString()).equals(path)) {
        return;
      }
    } catch (InvalidPathException e) {
      // reported below
    }
    throw Refusals.of(path, "The name is not text in this JVM's encoding; use a UTF-8 locale");
  }

  /** Something can be put at the entry. */
  static void vacant(Entry entry) throws IOException {
    Volume volume = entry.workspace.volume;
    if (entry.origin != null) {
      changeableFolder(requireNonNull(entry.folder));
      if (entry.committed() == null && Files.exists(volume.onDisk(entry.origin), NOFOLLOW_LINKS)) {
        throw new FileAlreadyExistsException(
            entry.origin.toString(), null, "another program has put something there");
      }
    }
  }

  /** The node can be deleted, or moved away. */
  static void removable(Node node, boolean moves, Mounts mounts) throws IOException {
    unchanged(node);
    Node folder = requireNonNull(requireNonNull(node.source).folder);
    changeableFolder(folder);
    if (isSticky(folder) && !folder.isOwn() && !node.isOwn()) {
      throw new AccessDeniedException(node.onDisk().toString(), null, "its folder is sticky");
    }
    if (mounts.isMountPoint(node.onDisk(), node.kind == Node.Kind.FOLDER)) {
      throw Refusals.of(node.onDisk(), "Device or resource busy: it is a mount point");
    }
    if (node.kind == Node.Kind.FOLDER && moves) {
      require(Files.isWritable(node.onDisk()), node); // its entry ".." changes
    } else if (node.kind == Node.Kind.FOLDER) {
      for (Path name : node.namesOnDisk()) {
        Entry known = node.children.known(name);
        if (known == null || known.committed() == null) {
          throw new DirectoryNotEmptyException(node.onDisk().toString());
        }
      }
    }
  }

  /** The file can be written; if some of it is {@code kept}, that is still there. */
  static void writable(Node node, boolean kept) throws IOException {
    BasicFileAttributes now = unchanged(node);
    if (kept && now.size() != node.committedSize()) {
      throw Refusals.of(node.onDisk(), "another program has changed it");
    }
    opensForWriting(node.workspace.volume, node.onDisk(), false);
  }

  /** It is tried, since a running program, for one, passes a mere check. */
  static void opensForWriting(Volume volume, Path file, boolean mayBeGone) throws IOException {
    try {
      volume.store.disk.open(file, WRITE, NOFOLLOW_LINKS).close();
    } catch (NoSuchFileException e) {
      if (!mayBeGone) {
        throw e;
      }
    }
  }

  /**
   * The node's permissions, or else its time, can be set. That is tried with the present value,
   * since an immutable file or a read-only mount shows in no other way.
   */
  static void attributesCanBeSet(Node node, boolean permissions) throws IOException {
    BasicFileAttributes now = unchanged(node);
    if (!node.isOwn()) {
      throw Refusals.of(node.onDisk(), "Operation not permitted: another user owns it");
    }
    require(Files.isReadable(node.onDisk()), node); // a time is set through an open file
    if (!permissions) {
      Files.setLastModifiedTime(node.onDisk(), now.lastModifiedTime());
    } else if (Mounts.unix(node.onDisk(), "mode") instanceof Integer mode) {
      Files.setAttribute(node.onDisk(), "unix:mode", mode);
    }
  }

  static void changeableFolder(Node folder) throws IOException {
    unchanged(folder);
    require(Files.isWritable(folder.onDisk()), folder);
  }

  private static BasicFileAttributes unchanged(Node node) throws IOException {
    var now = Files.readAttributes(node.onDisk(), BasicFileAttributes.class, NOFOLLOW_LINKS);
    if (Node.kindOf(now) != node.kind) {
      throw Refusals.of(node.onDisk(), "another program has replaced it");
    }
    return now;
  }

  private static boolean isSticky(Node folder) throws IOException {
    return Mounts.unix(folder.onDisk(), "mode") instanceof Integer mode && (mode & 0x200) != 0;
  }

  private static void require(boolean permitted, Node node) throws AccessDeniedException {
    if (!permitted) {
      throw new AccessDeniedException(node.onDisk().toString());
    }
  }
}
