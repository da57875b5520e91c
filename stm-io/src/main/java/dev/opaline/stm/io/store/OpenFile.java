package dev.opaline.stm.io.store;

import java.io.EOFException;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystems;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.concurrent.AbstractExecutorService;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;

/**
 * A file whose calls an interrupt does not break. A {@link FileChannel} would close itself, and the
 * journal with it. So on a Unix disk this is an asynchronous channel whose tasks run on the calling
 * thread; on other file systems it is a {@code FileChannel}, used with the interrupt flag clear.
 */
abstract class OpenFile implements Disk.Handle {
  /** The JDK copies a heap buffer to native memory of the same size, and keeps that. */
  private static final int MOST_AT_ONCE = 1 << 18;

  private final Path path;
  private final boolean syncs;

  private OpenFile(Path path, boolean syncs) {
    this.path = path;
    this.syncs = syncs;
  }

  @SuppressWarnings("ReferenceEquality") // there is one default file system
  static boolean isOnUnixDisk(Path path) {
    return path.getFileSystem() == FileSystems.getDefault() && File.separatorChar == '/';
  }

  static OpenFile open(Path path, Set<OpenOption> options, boolean syncs) throws IOException {
    return isOnUnixDisk(path)
        ? new Inline(path, syncs, AsynchronousFileChannel.open(path, options, new CallerRuns()))
        : new Masked(path, syncs, FileChannel.open(path, options));
  }

  /** One call of the channel. */
  abstract int transfer(ByteBuffer bytes, long position, boolean out) throws IOException;

  abstract void sync(boolean withAttributes) throws IOException;

  @Override
  public final void read(ByteBuffer into, long position) throws IOException {
    transferAll(into, position, false);
  }

  @Override
  public final void write(ByteBuffer bytes, long position) throws IOException {
    transferAll(bytes, position, true);
  }

  @Override
  public final void force(boolean withAttributes) throws IOException {
    if (syncs) {
      sync(withAttributes);
    }
  }

  private void transferAll(ByteBuffer bytes, long position, boolean out) throws IOException {
    for (long at = position; bytes.hasRemaining(); ) {
      int length = Math.min(bytes.remaining(), MOST_AT_ONCE);
      int done = transfer(bytes.slice(bytes.position(), length), at, out);
      if (done < 0) {
        throw new EOFException(path + " is shorter than it was; another program has changed it");
      }
      bytes.position(bytes.position() + done);
      at += done;
    }
  }

  private static final class Inline extends OpenFile {
    private final AsynchronousFileChannel channel;

    Inline(Path path, boolean syncs, AsynchronousFileChannel channel) {
      super(path, syncs);
      this.channel = channel;
    }

    @Override
    int transfer(ByteBuffer bytes, long position, boolean out) throws IOException {
      try {
        return (out ? channel.write(bytes, position) : channel.read(bytes, position)).get();
      } catch (ExecutionException e) {
        throw e.getCause() instanceof IOException cause ? cause : new IOException(e.getCause());
      } catch (InterruptedException e) {
        throw new AssertionError("The task has run already", e);
      }
    }

    @Override
    void sync(boolean withAttributes) throws IOException {
      channel.force(withAttributes);
    }

    @Override
    public long size() throws IOException {
      return channel.size();
    }

    @Override
    public void truncate(long size) throws IOException {
      channel.truncate(size);
    }

    @Override
    public void close() throws IOException {
      channel.close();
    }
  }

  private static final class Masked extends OpenFile {
    private final FileChannel channel;

    private interface Call<R> {
      R make() throws IOException;
    }

    Masked(Path path, boolean syncs, FileChannel channel) {
      super(path, syncs);
      this.channel = channel;
    }

    private static <R> R masked(Call<R> call) throws IOException {
      boolean interrupted = Thread.interrupted();
      try {
        return call.make();
      } finally {
        if (interrupted) {
          Thread.currentThread().interrupt();
        }
      }
    }

    @Override
    int transfer(ByteBuffer bytes, long position, boolean out) throws IOException {
      return masked(() -> out ? channel.write(bytes, position) : channel.read(bytes, position));
    }

    @Override
    void sync(boolean withAttributes) throws IOException {
      masked(
          () -> {
            channel.force(withAttributes);
            return true;
          });
    }

    @Override
    public long size() throws IOException {
      return masked(channel::size);
    }

    @Override
    public void truncate(long size) throws IOException {
      masked(() -> channel.truncate(size));
    }

    @Override
    public void close() throws IOException {
      channel.close();
    }
  }

  private static final class CallerRuns extends AbstractExecutorService {

    @Override
    public void execute(Runnable task) {
      task.run();
    }

    @Override
    public List<Runnable> shutdownNow() {
      return List.of();
    }

    @Override
    public boolean isShutdown() {
      return false;
    }

    @Override
    public boolean isTerminated() {
      return false;
    }

    @Override
    public boolean awaitTermination(long timeout, TimeUnit unit) {
      return false;
    }

    @Override
    public void shutdown() {}
  }
}
