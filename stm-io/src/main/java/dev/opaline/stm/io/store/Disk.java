package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Every call that changes the disk. Tests override them to fail, halt or lose power. */
public class Disk {
  private final boolean syncs;

  /** Unless it {@code syncs}, what it writes survives a kill but not a loss of power. */
  public Disk(boolean syncs) {
    this.syncs = syncs;
  }

  /** An open file or folder. An interrupt neither fails a call nor closes it. */
  public interface Handle extends ByteSource, Closeable {
    long size() throws IOException;

    void write(ByteBuffer bytes, long position) throws IOException;

    void truncate(long size) throws IOException;

    void force(boolean withAttributes) throws IOException;
  }

  public Handle open(Path path, OpenOption... options) throws IOException {
    return OpenFile.open(path, Set.of(options), syncs);
  }

  /** Atomic. It replaces a file that is there. */
  public void rename(Path from, Path to) throws IOException {
    Files.move(from, to, StandardCopyOption.ATOMIC_MOVE);
  }

  /** Deletes a file or an empty folder, if it exists. */
  public void delete(Path path) throws IOException {
    Files.deleteIfExists(path);
  }

  public void makeFolder(Path path, FileAttribute<?>... attributes) throws IOException {
    Files.createDirectory(path, attributes);
  }

  /** Makes a folder and those above it, as far as they are missing, and syncs their names. */
  public final Path makeFolders(Path folder) throws IOException {
    Path parent = folder.getParent();
    if (parent != null && !Files.isDirectory(folder)) {
      makeFolders(parent);
      try {
        makeFolder(folder);
      } catch (FileAlreadyExistsException e) {
        if (!Files.isDirectory(folder)) {
          throw new NotDirectoryException(folder.toString());
        }
      }
      sync(parent.toRealPath());
    }
    return folder;
  }

  public void makeFile(Path path, FileAttribute<?>... attributes) throws IOException {
    Files.createFile(path, attributes);
  }

  /** Sets the permissions and the special bits of Unix. */
  public void setMode(Path path, int mode) throws IOException {
    Files.setAttribute(path, "unix:mode", mode);
  }

  public void setPermissions(Path path, Set<PosixFilePermission> permissions) throws IOException {
    Files.setPosixFilePermissions(path, permissions);
  }

  public void setTime(Path path, FileTime time) throws IOException {
    Files.setLastModifiedTime(path, time);
  }

  /** What lies there, without following a link. Null means nothing, never a failure to look. */
  public static @Nullable BasicFileAttributes attributesOf(Path path) throws IOException {
    try {
      return Files.readAttributes(path, BasicFileAttributes.class, NOFOLLOW_LINKS);
    } catch (NoSuchFileException e) {
      return null;
    } catch (FileSystemException e) {
      Path parent = path.getParent(); // "Not a directory" has no type of its own
      BasicFileAttributes above = parent == null ? null : attributesOf(parent);
      if (above == null || !above.isDirectory()) {
        return null;
      }
      throw e;
    }
  }

  /**
   * Makes a file's content, or a folder's entries, durable, if it is still there. Only Unix can
   * sync a folder, and only one that may be read. Journaling file systems sync the others with the
   * library's next sync.
   */
  public final void sync(Path path) throws IOException {
    try {
      BasicFileAttributes there = syncs ? attributesOf(path) : null;
      boolean isFile = there != null && there.isRegularFile();
      if (isFile || (there != null && there.isDirectory() && OpenFile.isOnUnixDisk(path))) {
        boolean forWriting = isFile && !(OpenFile.isOnUnixDisk(path) && Files.isReadable(path));
        try (Handle handle = open(path, forWriting ? WRITE : READ)) {
          handle.force(true);
        }
      }
    } catch (AccessDeniedException | NoSuchFileException e) {
      // Someone has forbidden it, or has just removed it. Any other failure is the disk's.
    }
  }

  /** Syncs a change even if that forbids opening the file afterwards. */
  final void syncAfter(Path path, DiskWork<Path> change) throws IOException {
    try (Handle handle = canSync(path) && Files.isReadable(path) ? open(path, READ) : null) {
      change.run();
      if (handle != null) {
        handle.force(true);
      }
    }
  }

  private boolean canSync(Path path) {
    return syncs && (OpenFile.isOnUnixDisk(path) || !Files.isDirectory(path));
  }
}
