package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/** The writing end of the journal. Threads that commit at the same time share a sync. */
final class Journal implements Closeable {
  static final String NAME = "journal";

  /** The records of versions 1 and 2 are read in the same way. */
  static final int VERSION = 3;

  private static final int GATHERING_YIELDS = 8;

  static final byte[] SIGNATURE = "OPALINEJ".getBytes(US_ASCII);

  /** Where the first record lies: after the signature and the version. */
  static final int START = 12;

  /**
   * The first record is the <em>mark</em>, which is rewritten after each sync to say how much that
   * covered. Without it, damage to the last commit, or a copy that stopped early, would look like a
   * torn tail.
   */
  static final int MARK_END = START + Header.LENGTH + Integer.BYTES;

  private static final int BUFFER = 1 << 16;

  /** Where a record begins and ends. */
  record Written(long start, long end) {}

  final Path path;

  private final Disk disk;
  private final Path root;
  private final Path home;

  /** Null for as long as the disk has had no room to make it. */
  private Disk.@Nullable Handle file;

  private final ReentrantLock lock = new ReentrantLock();
  private final Condition syncEnded = lock.newCondition();
  private final ByteBuffer buffer = ByteBuffer.allocate(BUFFER);

  private volatile long written = START;
  private volatile long durable = START;

  private boolean syncing;

  /** False in a journal that was found, whose first record may be a commit. */
  private boolean hasMark;

  /** True from when a file is opened until it has been checked and synced. */
  private boolean readOnly;

  /** How many commits wait for the next sync, and how many were under way when the last ended. */
  private int waiting;

  private int waitedLast;

  /** While a record is being written, where the buffer's bytes belong. */
  private long flushed;

  /** Why nothing more may be written, if so. A sync that has failed is never believed again. */
  private volatile @Nullable Throwable failure;

  Journal(Disk disk, Path root, Path home) {
    this.disk = disk;
    this.root = root;
    this.home = home;
    path = home.resolve(NAME);
  }

  /**
   * Opens the file, and returns what it holds; null if it is new. Nothing can be added to one that
   * was found before it is {@linkplain #resume resumed}.
   *
   * @param lenient whether the whole records of a damaged journal count
   */
  @Nullable JournalReader open(boolean lenient) throws IOException {
    if (Disk.attributesOf(path) == null) {
      try {
        create();
      } catch (IOException e) {
        // The disk may be full, and the caller about to make room. The first commit tries again.
      }
      return null;
    }
    readOnly = true;
    file = disk.open(path, READ, WRITE, NOFOLLOW_LINKS);
    return new JournalReader(file, root.getFileSystem(), lenient);
  }

  /**
   * Cuts off a torn tail, and makes the rest durable. What no sync is known to have covered is
   * written again, since after one that failed it may be in the cache alone.
   */
  void resume(JournalReader found) throws IOException {
    Disk.Handle opened = file();
    if (found.version() != VERSION) {
      opened.write(start(), 0);
    }
    long from = found.durable();
    new Extent(from, found.end() - from, opened, from).copyTo(opened::write);
    opened.truncate(found.end());
    opened.force(true);
    disk.sync(home);
    disk.sync(root);
    written = found.end();
    durable = found.end();
    readOnly = false;
  }

  /** Closes the file, which the caller then moves away. The next commit makes a new one. */
  void forgetFile() throws IOException {
    close();
    file = null;
    written = START;
    durable = START;
    readOnly = false;
    failure = null;
  }

  /** It appears whole or not at all. */
  private Disk.Handle create() throws IOException {
    Path draft = home.resolve(NAME + ".new");
    try (Disk.Handle made = disk.open(draft, CREATE, TRUNCATE_EXISTING, WRITE, NOFOLLOW_LINKS)) {
      made.write(start(), 0);
      made.force(true);
    }
    disk.rename(draft, path);
    disk.sync(home);
    disk.sync(root);
    LibraryFolder.handToOwner(root, home);
    Disk.Handle opened = disk.open(path, READ, WRITE, NOFOLLOW_LINKS);
    file = opened;
    return opened;
  }

  private static ByteBuffer start() {
    return ByteBuffer.allocate(START).put(SIGNATURE).putInt(VERSION).flip();
  }

  private Disk.Handle file() throws IOException {
    return file != null ? file : create();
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
  Written add(int kind, List<Op> ops) throws IOException {
    Written record = write(kind, ops);
    awaitDurable(record);
    return record;
  }

  /** The first half of {@link #add}. */
  Written write(int kind, List<Op> ops) throws IOException {
    byte[] encoded = Op.encode(ops);
    lock.lock();
    try {
      file();
      if (written == START) {
        append(Header.SYNCED, new byte[0], List.of());
        hasMark = true;
      }
      long start = written;
      append(kind, encoded, ops);
      waiting += kind == Header.COMMIT ? 1 : 0;
      return new Written(start, written);
    } finally {
      lock.unlock();
    }
  }

  void awaitDurable(Written record) throws IOException {
    lock.lock();
    try {
      while (!isDurable(record)) {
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

  boolean isDurable(Written record) {
    return durable >= record.end;
  }

  @Override
  public void close() throws IOException {
    if (file != null) {
      file.close();
    }
  }

  /** Drops all records. No {@link #add} may be under way. */
  void reset() throws IOException {
    lock.lock();
    try {
      requireSound();
      if (written > START) {
        file().truncate(START);
        file().force(true);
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
    file().write(buffer.flip(), flushed);
    buffer.clear();
    flushed += length;
  }

  /** Syncs without the lock, so that others can append meanwhile and share the next sync. */
  private void sync() throws IOException {
    requireSound();
    syncing = true;
    gather();
    long target = written;
    int covered = waiting;
    waiting = 0;
    Throwable failed = null;
    lock.unlock();
    try {
      file().force(false);
    } catch (Throwable t) {
      failed = t;
    } finally {
      lock.lock();
      syncing = false;
      waitedLast = covered + waiting;
      syncEnded.signalAll();
    }
    if (failed != null) {
      failure = failed;
      cutBackTo(durable, failed);
    } else if (failure == null) {
      durable = target;
      moveMark();
    }
  }

  /** While commits come side by side, lets those that are about to be written join the sync. */
  @SuppressWarnings("ThreadPriorityCheck") // only speed depends on the yield
  private void gather() {
    for (int i = 0; i < GATHERING_YIELDS && waiting < waitedLast; i++) {
      lock.unlock();
      Thread.yield();
      lock.lock();
    }
  }

  /** It needs no sync of its own: wherever it is read, it says no more than was true. */
  private void moveMark() {
    try {
      if (hasMark) {
        file().write(new Header(Header.SYNCED, durable, 0, 0).encode(START), START);
      }
    } catch (IOException | RuntimeException | Error e) {
      // The commits stand without it.
    }
  }

  private void cutBackTo(long length, Throwable reason) {
    try {
      file().truncate(length);
      file().force(true);
    } catch (IOException | RuntimeException | Error e) {
      failure = reason;
    }
  }

  private void requireSound() throws IOException {
    if (readOnly) {
      throw new IOException("The journal is to be kept as it was found");
    }
    if (failure != null) {
      throw new IOException(
          "The journal could not be written or synced; the next open finds each commit that was"
              + " under way either whole or absent: "
              + failure,
          failure);
    }
  }
}
