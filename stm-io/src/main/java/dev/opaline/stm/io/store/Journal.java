package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** The writing end of the journal. Threads that commit at the same time share a sync. */
final class Journal {
  static final int VERSION = 1;
  static final byte[] SIGNATURE = "OPALINEJ".getBytes(US_ASCII);

  /** Where the first record lies: after the signature and the version. */
  static final int START = 12;

  private static final int BUFFER = 1 << 16;

  private final Disk.Handle file;
  private final ReentrantLock lock = new ReentrantLock();
  private final Condition syncEnded = lock.newCondition();
  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER);

  private volatile long written;
  private long durable;
  private boolean syncing;

  /** While a record is being written, where the buffer's bytes belong. */
  private long flushed;

  /** Why nothing more may be written, if so. A sync that has failed is never believed again. */
  private volatile @Nullable Throwable failure;

  /** The file must be {@code length} bytes long, and synced. */
  Journal(Disk.Handle file, long length) {
    this.file = file;
    written = length;
    durable = length;
  }

  /** It appears whole or not at all. */
  static void create(Disk disk, Path path) throws IOException {
    Path draft = path.resolveSibling("journal.new");
    try (Disk.Handle file = disk.open(draft, CREATE, TRUNCATE_EXISTING, WRITE)) {
      file.write(ByteBuffer.allocate(START).put(SIGNATURE).putInt(VERSION).flip(), 0);
      file.force(true);
    }
    disk.rename(draft, path);
  }

  long length() {
    return written;
  }

  @Nullable Throwable failure() {
    return failure;
  }

  /**
   * Returns once the record is durable. If it throws, the record is gone, unless there is now a
   * {@link #failure()}; then that is unknown.
   */
  void add(int kind, List<Op> ops) throws IOException {
    byte[] encoded = Op.encode(ops);
    lock.lock();
    try {
      append(kind, encoded, ops);
      for (long end = written; durable < end; ) {
        if (syncing) {
          syncEnded.awaitUninterruptibly();
        } else {
          sync();
        }
      }
    } finally {
      lock.unlock();
    }
  }

  /** Drops all records. No {@link #add} may be under way. */
  void reset() throws IOException {
    lock.lock();
    try {
      requireSound();
      if (written > START) {
        file.truncate(START);
        file.force(true);
        written = START;
        durable = START;
      }
    } finally {
      lock.unlock();
    }
  }

  private void append(int kind, byte[] encoded, List<Op> ops) throws IOException {
    requireSound();
    try {
      CRC32C crc = new CRC32C();
      crc.update(encoded);
      flushed = written;
      buffer.clear();
      put(new Header(kind, durable, encoded.length, Op.dataLength(ops)).encode(written));
      put(ByteBuffer.wrap(encoded));
      for (Op op : ops) {
        for (Extent extent : op.extents()) {
          extent.copyTo(
              (bytes, position) -> {
                crc.update(bytes.duplicate());
                put(bytes);
              });
        }
      }
      put(ByteBuffer.allocate(Integer.BYTES).putInt(0, (int) crc.getValue()));
      flush();
      written = flushed;
    } catch (Throwable t) {
      cutBackTo(written, t);
      throw t;
    }
  }

  private void put(ByteBuffer bytes) throws IOException {
    while (bytes.hasRemaining()) {
      if (!buffer.hasRemaining()) {
        flush();
      }
      int length = Math.min(bytes.remaining(), buffer.remaining());
      buffer.put(bytes.slice(bytes.position(), length));
      bytes.position(bytes.position() + length);
    }
  }

  private void flush() throws IOException {
    int length = buffer.position();
    file.write(buffer.flip(), flushed);
    buffer.clear();
    flushed += length;
  }

  /** Syncs without the lock, so that others can append meanwhile and share the next sync. */
  private void sync() throws IOException {
    requireSound();
    long target = written;
    Throwable failed = null;
    syncing = true;
    lock.unlock();
    try {
      file.force(false);
    } catch (Throwable t) {
      failed = t;
    } finally {
      lock.lock();
      syncing = false;
      syncEnded.signalAll();
    }
    if (failed != null) {
      failure = failed;
      cutBackTo(durable, failed);
    } else if (failure == null) {
      durable = target;
      noteSync();
    }
  }

  /** Without this, damage to the last commit would look like a torn tail. */
  private void noteSync() {
    try {
      append(Header.SYNCED, new byte[0], List.of());
    } catch (IOException | RuntimeException | Error e) {
      // The commits stand without it.
    }
  }

  private void cutBackTo(long length, Throwable reason) {
    try {
      file.truncate(length);
      file.force(true);
    } catch (IOException | RuntimeException | Error e) {
      failure = reason;
    }
  }

  private void requireSound() throws IOException {
    if (failure != null) {
      throw new IOException(
          "The journal could not be written or synced; the next open finds each commit that was"
              + " under way either whole or absent: "
              + failure,
          failure);
    }
  }
}
