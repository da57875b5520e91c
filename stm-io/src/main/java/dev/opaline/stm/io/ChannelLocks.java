package dev.opaline.stm.io;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The file locks of one channel. They are the operating system's, on the file on the disk. */
final class ChannelLocks implements Closeable {
  private final FileChannel owner;

  /** One for shared locks and one for the others, since closing any would drop them all. */
  private final Map<Boolean, FileChannel> real = new HashMap<>(2);

  ChannelLocks(FileChannel owner) {
    this.owner = owner;
  }

  @Nullable FileLock take(Path file, long position, long size, boolean shared, boolean waits)
      throws IOException {
    FileChannel channel = channelFor(file, shared);
    FileLock lock =
        waits ? channel.lock(position, size, shared) : channel.tryLock(position, size, shared);
    return lock == null
        ? null
        : new FileLock(owner, lock.position(), lock.size(), lock.isShared()) {
          @Override
          public boolean isValid() {
            return lock.isValid();
          }

          @Override
          public void release() throws IOException {
            lock.release();
          }
        };
  }

  private synchronized FileChannel channelFor(Path file, boolean shared) throws IOException {
    if (!owner.isOpen()) {
      throw new ClosedChannelException();
    }
    FileChannel channel = real.get(shared);
    if (channel == null || !channel.isOpen()) {
      channel = FileChannel.open(file, shared ? READ : WRITE, NOFOLLOW_LINKS);
      real.put(shared, channel);
    }
    return channel;
  }

  @Override
  public synchronized void close() throws IOException {
    for (FileChannel channel : real.values()) {
      channel.close();
    }
  }
}
