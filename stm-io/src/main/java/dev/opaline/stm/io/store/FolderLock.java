package dev.opaline.stm.io.store;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Keeps a folder to one file system or store in one process. Closing any channel on the lock file
 * would free the operating system's lock, so this JVM must never open and close a second one.
 */
public final class FolderLock implements Closeable {
  private static final Set<Object> TAKEN = ConcurrentHashMap.newKeySet();

  /** Channels that met the lock of another class loader's copy of this class, and so stay open. */
  private static final Map<Object, FileChannel> KEPT = new ConcurrentHashMap<>();

  private final Object key;
  private final FileChannel channel;

  private FolderLock(Object key, FileChannel channel) {
    this.key = key;
    this.channel = channel;
  }

  public static Path fileIn(Path home) {
    return home.resolve("lock");
  }

  /** The lock file lies in {@code home}, and messages name {@code root}. */
  public static FolderLock take(Path root, Path home) throws IOException {
    Object fileKey = Files.readAttributes(home, BasicFileAttributes.class).fileKey();
    Object key = List.of(home.getFileSystem(), fileKey != null ? fileKey : home);
    if (!TAKEN.add(key)) {
      throw refusal(root, "this process");
    }
    FileChannel channel = KEPT.remove(key);
    try {
      if (channel == null) {
        channel = FileChannel.open(fileIn(home), CREATE, WRITE, NOFOLLOW_LINKS);
      }
      if (channel.tryLock() == null) {
        throw refusal(root, "another process");
      }
      return new FolderLock(key, channel);
    } catch (OverlappingFileLockException e) {
      KEPT.put(key, requireNonNull(channel));
      TAKEN.remove(key);
      throw refusal(root, "this process");
    } catch (Throwable t) {
      try {
        if (channel != null) {
          channel.close();
        }
      } finally {
        TAKEN.remove(key);
      }
      throw t;
    }
  }

  private static IOException refusal(Path root, String who) {
    return new FileSystemException(
        root.toString(), null, "is already open in " + who + "; close it there first");
  }

  @Override
  public void close() throws IOException {
    try {
      channel.close();
    } finally {
      TAKEN.remove(key);
    }
  }
}
