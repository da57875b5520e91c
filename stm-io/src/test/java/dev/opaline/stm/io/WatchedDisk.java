package dev.opaline.stm.io;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileAttribute;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermission;
import java.time.Duration;
import java.util.Set;

/** A disk that announces each call before it makes it. Its syncs do nothing else. */
public class WatchedDisk extends Disk {
  public interface Watcher {
    void before(String call, Path path) throws IOException;
  }

  public volatile Watcher watcher = (call, path) -> {};

  public WatchedDisk() {
    super(true);
  }

  /** Without timed checkpoints, so that all calls come from the test's own threads. */
  FileSystem openFolder(Path folder) throws IOException {
    return openFolder(folder, Duration.ofDays(1));
  }

  FileSystem openFolder(Path folder, Duration checkpointDelay) throws IOException {
    return Provider.open(folder, this, false, checkpointDelay);
  }

  FileSystem salvage(Path folder) throws IOException {
    return Provider.open(folder, this, true, Duration.ofDays(1));
  }

  // Each of these follows its call. They may take a lock, which the calls themselves must not: the
  // watcher would run under it, and a watcher has locks of its own.

  void synced(Object file) {}

  void renamed(Path path, Path to) {}

  void deleted(Path path) {}

  void permitted(Path path, Set<PosixFilePermission> permissions) {}

  void changed(Object file, long position, byte[] written, long truncatedTo) {}

  Object identify(Path path) {
    return path;
  }

  @Override
  public Handle open(Path path, OpenOption... options) throws IOException {
    watcher.before(Files.exists(path) ? "open" : "create", path);
    Handle real = super.open(path, options);
    Object file = identify(path);
    return new Handle() {
      @Override
      public void read(ByteBuffer into, long position) throws IOException {
        watcher.before("read", path);
        real.read(into, position);
      }

      @Override
      public long size() throws IOException {
        return real.size();
      }

      @Override
      public void write(ByteBuffer bytes, long position) throws IOException {
        watcher.before("write", path);
        byte[] copy = new byte[bytes.remaining()];
        bytes.duplicate().get(copy);
        real.write(bytes, position);
        changed(file, position, copy, Long.MAX_VALUE);
      }

      @Override
      public void truncate(long size) throws IOException {
        watcher.before("truncate", path);
        real.truncate(size);
        changed(file, 0, new byte[0], size);
      }

      @Override
      public void force(boolean withAttributes) throws IOException {
        watcher.before("sync", path);
        synced(file);
      }

      @Override
      public void close() throws IOException {
        real.close();
      }
    };
  }

  @Override
  public void rename(Path path, Path to) throws IOException {
    watcher.before("rename", path);
    super.rename(path, to);
    renamed(path, to);
  }

  @Override
  public void delete(Path path) throws IOException {
    watcher.before("delete", path);
    super.delete(path);
    deleted(path);
  }

  @Override
  public void makeFolder(Path path, FileAttribute<?>... attributes) throws IOException {
    watcher.before("makeFolder", path);
    super.makeFolder(path, attributes);
    identify(path);
  }

  @Override
  public void makeFile(Path path, FileAttribute<?>... attributes) throws IOException {
    watcher.before("create", path);
    super.makeFile(path, attributes);
    identify(path);
  }

  @Override
  public void setPermissions(Path path, Set<PosixFilePermission> permissions) throws IOException {
    watcher.before("setPermissions", path);
    super.setPermissions(path, permissions);
    permitted(path, permissions);
  }

  @Override
  public void setTime(Path path, FileTime time) throws IOException {
    watcher.before("setTime", path);
    super.setTime(path, time);
  }
}
