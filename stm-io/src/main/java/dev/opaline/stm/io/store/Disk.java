package dev.opaline.stm.io.store;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;

/** Every call that changes the disk. Tests override them to fail, halt or lose power. */
public class Disk {
  private final boolean syncs;

  /** Unless it {@code syncs}, what it writes survives a kill but not a loss of power. */
  public Disk(boolean syncs) {
    this.syncs = syncs;
  }

  /** An open file or folder. An interrupt neither fails a call nor closes it. */
  public interface Handle extends Source, Closeable {
    long size() throws IOException;

    void write(ByteBuffer bytes, long position) throws IOException;

    void truncate(long size) throws IOException;

    void force(boolean withAttributes) throws IOException;
  }

  public Handle open(Path path, OpenOption... options) throws IOException {
    return OpenFile.open(path, Set.of(options), syncs);
  }

  /** Atomic. The target does not exist. */
  public void rename(Path from, Path to) throws IOException {
    Files.move(from, to, StandardCopyOption.ATOMIC_MOVE);
  }

  /** Deletes a file or an empty folder, if it exists. */
  public void delete(Path path) throws IOException {
    Files.deleteIfExists(path);
  }

  public void makeFolder(Path path) throws IOException {
    Files.createDirectory(path);
  }

  public void setPermissions(Path path, Set<PosixFilePermission> permissions) throws IOException {
    Files.setPosixFilePermissions(path, permissions);
  }

  public void setTime(Path path, FileTime time) throws IOException {
    Files.setLastModifiedTime(path, time);
  }

  /** Makes a file's content, or a folder's entries, durable. Only Unix can sync a folder. */
  final void sync(Path path) throws IOException {
    if (canSync(path)) {
      boolean forReading = OpenFile.isOnUnixDisk(path) && Files.isReadable(path);
      try (Handle handle = open(path, forReading ? READ : WRITE)) {
        handle.force(true);
      }
    }
  }

  /** Sets permissions for good, even those that forbid opening the file to sync it. */
  final void restrict(Path path, Set<PosixFilePermission> permissions) throws IOException {
    try (Handle handle = canSync(path) ? open(path, READ) : null) {
      setPermissions(path, permissions);
      if (handle != null) {
        handle.force(true);
      }
    }
  }

  private boolean canSync(Path path) {
    return syncs && (OpenFile.isOnUnixDisk(path) || !Files.isDirectory(path));
  }
}
