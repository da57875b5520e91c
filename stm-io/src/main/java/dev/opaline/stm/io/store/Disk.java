package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.FileInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.util.List;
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

  /**
   * Names the cache that unsynced writes to the folder wait in: the same text means that none has
   * been lost in between. Empty where that cannot be told, as on any system but Linux.
   */
  public String cacheId(Path folder) {
    try {
      if (!OpenFile.isOnUnixDisk(folder) || !(Mounts.unix(folder, "dev") instanceof Long device)) {
        return "";
      }
      String id = readSystemFile(Path.of("/proc/sys/kernel/random/boot_id")).strip() + " " + device;
      // A disk that is pulled out and put back gets a new sequence number.
      long major = (device >>> 8) & 0xFFF;
      long minor = (device & 0xFF) | ((device >>> 12) & 0xFFF00);
      for (String file : List.of("diskseq", "../diskseq")) {
        Path sequence = Path.of("/sys/dev/block", major + ":" + minor, file);
        if (Files.isReadable(sequence)) {
          return id + " " + readSystemFile(sequence).strip();
        }
      }
      return id;
    } catch (IOException e) {
      return "";
    }
  }

  /** When the machine was started, in milliseconds; 0 where that cannot be told. */
  public long bootTime() {
    try {
      String seconds = readSystemFile(Path.of("/proc/uptime")).split(" ", 2)[0];
      return System.currentTimeMillis() - (long) (1_000 * Double.parseDouble(seconds));
    } catch (IOException | NumberFormatException e) {
      return 0;
    }
  }

  /** Through a stream, which an interrupt does not close. */
  static String readSystemFile(Path file) throws IOException {
    try (InputStream in = new FileInputStream(file.toFile())) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  /**
   * Makes a file's content, or a folder's entries, durable. Only Unix can sync a folder, and only
   * one that may be read. Journaling file systems sync the others with the library's next sync.
   */
  final void sync(Path path) throws IOException {
    if (canSync(path)) {
      boolean forReading = OpenFile.isOnUnixDisk(path) && Files.isReadable(path);
      if (forReading || (!Files.isDirectory(path) && Files.isWritable(path))) {
        try (Handle handle = open(path, forReading ? READ : WRITE)) {
          handle.force(true);
        }
      }
    }
  }

  /** Sets permissions for good, even those that forbid opening the file to sync it. */
  final void restrict(Path path, Set<PosixFilePermission> permissions) throws IOException {
    syncAfter(
        path,
        () -> {
          setPermissions(path, permissions);
          return path;
        });
  }

  final void syncAfter(Path path, Store.Look<Path> change) throws IOException {
    try (Handle handle = canSync(path) && Files.isReadable(path) ? open(path, READ) : null) {
      change.take();
      if (handle != null) {
        handle.force(true);
      }
    }
  }

  private boolean canSync(Path path) {
    return syncs && (OpenFile.isOnUnixDisk(path) || !Files.isDirectory(path));
  }
}
