package dev.opaline.stm.io;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Mutex;
import dev.opaline.stm.io.store.Content;
import dev.opaline.stm.io.store.Extent;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.MappedByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.NonReadableChannelException;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.ReadableByteChannel;
import java.nio.channels.WritableByteChannel;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A channel on a {@link Content}. Its subclasses say where that lives. */
abstract class ContentChannel extends FileChannel implements OpenStream {
  private static final int CHUNK = 1 << 16;

  final OpenRequest request;

  /** Whether a write has failed. */
  volatile boolean broken;

  /** Held while a call may wait for other transactions. */
  private final Mutex mutex = new Mutex("an open file");

  private interface Call {
    long make() throws IOException;
  }

  ContentChannel(OpenRequest request) {
    this.request = request;
  }

  /** Throws if the channel may not be used here and now. */
  abstract void requireUsable() throws IOException;

  abstract boolean isFolder();

  abstract Content content() throws IOException;

  abstract void setContent(Content content) throws IOException;

  abstract long cursor();

  abstract void setCursor(long position);

  abstract Spill spill() throws IOException;

  /** Reads the file as it was before this channel's transaction. */
  abstract void readCommitted(ByteBuffer into, long position) throws IOException;

  abstract void end() throws IOException;

  /** Adds bytes to the end of a file that was opened for appending. */
  void append(ByteBuffer bytes) throws IOException {
    setContent(written(content(), content().size(), bytes, spill()));
  }

  static Content written(Content before, long position, ByteBuffer bytes, Spill spill)
      throws IOException {
    return before.with(new Extent(position, bytes.remaining(), spill, spill.append(bytes)));
  }

  /** Comes before the size matters, which others may have changed. */
  void learnSize() throws IOException {}

  private long currentSize() throws IOException {
    learnSize();
    return content().size();
  }

  /** Commits what has been written, if that is for the channel to do. */
  abstract void save() throws IOException;

  abstract @Nullable FileLock takeLock(long position, long size, boolean shared, boolean waits)
      throws IOException;

  final void enter() {
    AttemptLocal.RUNNER.throwIfDeadlock(mutex.lock());
  }

  final void leave() {
    mutex.unlock();
  }

  /**
   * A call that changes the file, and commits that if the channel was opened with a sync option.
   */
  private long changing(long argument, Call call) throws IOException {
    return guarded(
        argument,
        () -> {
          requireWritable();
          long result = call.make();
          if (request.syncs()) {
            try {
              save();
            } catch (Throwable t) {
              broken = true; // or a later commit would hold a write that has failed
              throw t;
            }
          }
          return result;
        });
  }

  private long guarded(long argument, Call call) throws IOException {
    if (argument < 0) {
      throw new IllegalArgumentException("Negative position or size: " + argument);
    }
    enter();
    try {
      if (!isOpen()) {
        throw new ClosedChannelException();
      }
      requireUsable();
      return call.make();
    } finally {
      leave();
    }
  }

  @Override
  protected final void implCloseChannel() throws IOException {
    enter();
    try {
      end();
    } finally {
      leave();
    }
  }

  private int readAt(ByteBuffer into, long position) throws IOException {
    requireReadable();
    if (into.isReadOnly()) {
      throw new IllegalArgumentException("Read-only buffer");
    }
    if (isFolder()) {
      throw new IOException(request.path() + ": Is a directory");
    }
    Content content = content();
    if (position >= content.size()) {
      return into.hasRemaining() ? -1 : 0;
    }
    int length = (int) Math.min(into.remaining(), content.size() - position);
    content.read(this::readCommitted, into.slice(into.position(), length), position);
    into.position(into.position() + length);
    return length;
  }

  private int writeAt(ByteBuffer bytes, long wanted) throws IOException {
    int length = bytes.remaining();
    if (wanted + length < 0 && !request.appends()) {
      throw new IOException(request.path() + ": File too large");
    }
    if (length > 0) {
      try {
        if (request.appends()) {
          append(bytes);
        } else {
          setContent(written(content(), wanted, bytes, spill()));
        }
      } catch (Throwable t) {
        broken = true;
        throw t;
      }
    }
    return length;
  }

  private void requireReadable() {
    if (!request.reads()) {
      throw new NonReadableChannelException();
    }
  }

  private void requireWritable() {
    if (!request.writes()) {
      throw new NonWritableChannelException();
    }
  }

  private int advance(int count) {
    setCursor(cursor() + Math.max(count, 0));
    return count;
  }

  @Override
  public final int read(ByteBuffer into) throws IOException {
    return (int) guarded(0, () -> advance(readAt(into, cursor())));
  }

  @Override
  public final int read(ByteBuffer into, long position) throws IOException {
    return (int) guarded(position, () -> readAt(into, position));
  }

  @Override
  public final long read(ByteBuffer[] buffers, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, buffers.length);
    return guarded(
        0,
        () -> {
          requireReadable();
          long total = 0;
          for (int i = offset; i < offset + length; i++) {
            int count = read(buffers[i]);
            if (count < 0) {
              return total == 0 ? -1 : total;
            }
            total += count;
          }
          return total;
        });
  }

  @Override
  public final int write(ByteBuffer bytes) throws IOException {
    return (int) changing(0, () -> advance(writeAt(bytes, cursor())));
  }

  @Override
  public final int write(ByteBuffer bytes, long position) throws IOException {
    return (int) changing(position, () -> writeAt(bytes, position));
  }

  @Override
  public final long write(ByteBuffer[] buffers, int offset, int length) throws IOException {
    Objects.checkFromIndexSize(offset, length, buffers.length);
    return changing(
        0,
        () -> {
          long total = 0;
          for (int i = offset; i < offset + length; i++) {
            total += advance(writeAt(buffers[i], cursor()));
          }
          return total;
        });
  }

  @Override
  public final long position() throws IOException {
    return guarded(0, () -> request.appends() ? currentSize() : cursor());
  }

  @Override
  public final FileChannel position(long position) throws IOException {
    guarded(
        position,
        () -> {
          setCursor(position);
          return 0;
        });
    return this;
  }

  @Override
  public final long size() throws IOException {
    return guarded(0, this::currentSize);
  }

  @Override
  public final FileChannel truncate(long size) throws IOException {
    changing(
        size,
        () -> {
          if (size < currentSize()) {
            setContent(content().truncated(size));
          }
          setCursor(Math.min(cursor(), size));
          return 0;
        });
    return this;
  }

  @Override
  public final void force(boolean withAttributes) throws IOException {
    guarded(
        0,
        () -> {
          save();
          return 0;
        });
  }

  @Override
  public final long transferTo(long position, long count, WritableByteChannel target)
      throws IOException {
    guarded(Math.min(position, count), () -> 0);
    requireReadable();
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(count, CHUNK));
    long done = 0;
    while (done < count
        && read(chunk.clear().limit((int) Math.min(count - done, CHUNK)), position + done) > 0) {
      done += target.write(chunk.flip());
      if (chunk.hasRemaining()) {
        break;
      }
    }
    return done;
  }

  @Override
  public final long transferFrom(ReadableByteChannel source, long position, long count)
      throws IOException {
    guarded(Math.min(position, count), () -> 0);
    requireWritable();
    ByteBuffer chunk = ByteBuffer.allocate((int) Math.min(count, CHUNK));
    long done = 0;
    while (done < count
        && source.read(chunk.clear().limit((int) Math.min(count - done, CHUNK))) > 0) {
      long at = position + done;
      done += guarded(at, () -> writeAt(chunk.flip(), at));
    }
    changing(0, () -> 0); // all of it is one write
    return done;
  }

  @Override
  public final MappedByteBuffer map(MapMode mode, long position, long size) {
    throw Unsupported.mapping();
  }

  @Override
  public final FileLock lock(long position, long size, boolean shared) throws IOException {
    return requireNonNull(lock(position, size, shared, true));
  }

  @Override
  public final @Nullable FileLock tryLock(long position, long size, boolean shared)
      throws IOException {
    return lock(position, size, shared, false);
  }

  private @Nullable FileLock lock(long position, long size, boolean shared, boolean waits)
      throws IOException {
    guarded(0, () -> 0);
    if (shared) {
      requireReadable();
    } else {
      requireWritable();
    }
    return takeLock(position, size, shared, waits);
  }
}
