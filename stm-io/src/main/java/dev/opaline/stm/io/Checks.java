package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.PosixFileAttributes;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * Finds before the commit point what would fail after it: names, permissions, and changes that
 * other programs have made behind the library's back.
 */
final class Checks {
  /** Every file system in use can hold a file this large. */
  private static final long SURELY_POSSIBLE = Integer.MAX_VALUE;

  private Checks() {}

  /** Throws if the disk would refuse the name or path for its length. */
  static void name(Volume volume, Path relative) throws IOException {
    // Any other failure is about what is there now, which the commit may be about to change. Only
    // the message tells them apart, and it may be in any language.
    String reason = reasonAgainst(volume.onDisk(relative));
    if (reason != null
        && reason.equals(reasonAgainst(volume.store.root.resolve("n".repeat(40_000))))) {
      throw Place.failure(relative, reason);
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
    throw Place.failure(path, "The name is not text in this JVM's encoding; use a UTF-8 locale");
  }

  /** Something can be put at the entry. */
  static void vacant(Entry entry) throws IOException {
    Volume volume = entry.workspace.volume;
    if (entry.origin != null) {
      changeableFolder(requireNonNull(entry.folder), true);
      if (entry.committed() == null && Files.exists(volume.onDisk(entry.origin), NOFOLLOW_LINKS)) {
        throw new FileAlreadyExistsException(
            entry.origin.toString(), null, "another program has put something there");
      }
    }
  }

  /** The node can be deleted, or moved away. */
  static void removable(Node node, boolean moves) throws IOException {
    unchanged(node);
    Node folder = requireNonNull(requireNonNull(node.source).folder);
    changeableFolder(folder, false);
    if (isSticky(folder) && !isOwn(folder) && !isOwn(node)) {
      throw new AccessDeniedException(node.onDisk().toString(), null, "its folder is sticky");
    }
    if (moves || node.kind == Node.Kind.FOLDER) {
      sameDevice(node);
    }
    if (node.kind == Node.Kind.FOLDER && moves) {
      require(Files.isWritable(node.onDisk()), node); // its entry ".." changes
    } else if (node.kind == Node.Kind.FOLDER) {
      for (Path name : node.namesOnDisk()) {
        Entry known = node.children.get(name);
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
      throw Place.failure(node.onDisk(), "another program has changed it");
    }
    if (node.permissions.get() == null) { // a running program, for one, passes a mere check
      node.workspace.volume.store.disk.open(node.onDisk(), WRITE, NOFOLLOW_LINKS).close();
    }
  }

  /** The node's time and permissions can be set. */
  static void owned(Node node) throws IOException {
    unchanged(node);
    if (!isOwn(node)) {
      throw Place.failure(node.onDisk(), "Operation not permitted: another user owns it");
    }
    require(node.permissions.get() != null || Files.isReadable(node.onDisk()), node);
  }

  /** Things can be renamed between the node and the library's folder. */
  static void sameDevice(Node node) throws IOException {
    if (!isOnHomeDevice(node)) {
      throw Place.failure(node.onDisk(), "Cannot move to or from another device under the root");
    }
  }

  static boolean isOnHomeDevice(Node node) throws IOException {
    return Objects.equals(
        unix(node.onDisk(), "dev"), unix(node.workspace.volume.store.home, "dev"));
  }

  /** Tries it out, since a write far past the end takes no room but may exceed a limit. */
  static void sizeIsPossible(Volume volume, Path path, long size) throws IOException {
    if (size > SURELY_POSSIBLE) {
      Path probe = volume.store.stagingPath();
      try (Disk.Handle file = volume.store.disk.open(probe, CREATE_NEW, WRITE)) {
        file.write(ByteBuffer.allocate(1), size - 1);
      } catch (IOException e) {
        throw new IOException(path + " cannot be " + size + " bytes long", e);
      } finally {
        volume.store.discard(probe);
      }
    }
  }

  /** A commit removes entries before it sets permissions, and adds them after. */
  private static void changeableFolder(Node folder, boolean adding) throws IOException {
    unchanged(folder);
    Path path = folder.onDisk();
    boolean permitted = adding && folder.permissions.get() != null;
    require(permitted || (Files.isWritable(path) && Files.isReadable(path)), folder);
  }

  private static BasicFileAttributes unchanged(Node node) throws IOException {
    var now = Files.readAttributes(node.onDisk(), BasicFileAttributes.class, NOFOLLOW_LINKS);
    if (Node.kindOf(now) != node.kind) {
      throw Place.failure(node.onDisk(), "another program has replaced it");
    }
    return now;
  }

  private static boolean isOwn(Node node) {
    Defaults defaults = node.workspace.volume.defaults;
    return defaults.isSuperuser()
        || !(node.found instanceof PosixFileAttributes posix)
        || posix.owner().equals(requireNonNull(defaults.file()).owner());
  }

  private static boolean isSticky(Node folder) throws IOException {
    return unix(folder.onDisk(), "mode") instanceof Integer mode && (mode & 0x200) != 0;
  }

  private static @Nullable Object unix(Path path, String attribute) throws IOException {
    return path.getFileSystem().supportedFileAttributeViews().contains("unix")
        ? Files.getAttribute(path, "unix:" + attribute, NOFOLLOW_LINKS)
        : null;
  }

  private static void require(boolean permitted, Node node) throws AccessDeniedException {
    if (!permitted) {
      throw new AccessDeniedException(node.onDisk().toString());
    }
  }
}
