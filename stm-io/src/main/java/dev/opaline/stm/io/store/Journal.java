package dev.opaline.stm.io.store;

import static dev.opaline.stm.io.store.Header.START;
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
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** The writing end of the journal. Threads that commit at the same time share a sync. */
final class Journal implements Closeable {
  static final String NAME = "journal";

  /** The records of versions 1 and 2 are read in the same way. */
  static final int VERSION = 3;

  static final byte[] SIGNATURE = "OPALINEJ".getBytes(US_ASCII);

  /** Where a record begins and ends. */
  record Written(long start, long end) {}

  final Path path;

  private final Disk disk;
  private final Path root;
  private final Path home;

  /** Null for as long as the disk has had no room to make it. */
  private Disk.@Nullable Handle file;

  private final ReentrantLock lock = new ReentrantLock();
  private final RecordWriter writer = new RecordWriter();

  private final SharedSync syncs =
      new SharedSync() {
        @Override
        protected boolean isOver(long position) {
          return durable >= position || failure != null;
        }

        @Override
        protected void sync() {
          syncWritten();
        }
      };

  private volatile long written = START;
  private volatile long durable = START;

  /** False in a journal that was found, whose first record may be a commit. */
  private boolean hasMark;

  /** True from when a file is opened until it has been checked and synced. */
  private boolean readOnly;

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
    return Header.start(SIGNATURE, VERSION);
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
      return new Written(start, written);
    } finally {
      lock.unlock();
    }
  }

  void awaitDurable(Written record) throws IOException {
    syncs.await(record.end);
    if (!isDurable(record)) {
      lock.lock(); // so that a failed sync has cut the journal back
      try {
        requireSound();
      } finally {
        lock.unlock();
      }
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
      writer.moveTo(file(), written);
      writer.begin(new Header(kind, durable, encoded.length, Op.dataLength(ops)));
      writer.add(ByteBuffer.wrap(encoded));
      for (Op op : ops) {
        for (Extent extent : op.extents()) {
          extent.copyTo((bytes, position) -> writer.add(bytes));
        }
      }
      writer.end();
      written = writer.flush();
    } catch (Throwable t) {
      cutBackTo(written, t);
      throw t;
    }
  }

  /** Syncs without the lock, so that others can append meanwhile and share the next sync. */
  private void syncWritten() {
    long target = written;
    Throwable failed = null;
    try {
      file().force(false);
    } catch (Throwable t) {
      failed = t;
    }
    lock.lock();
    try {
      if (failed != null) {
        failure = failed;
        cutBackTo(durable, failed);
      } else if (failure == null) {
        durable = target;
        moveMark();
      }
    } finally {
      lock.unlock();
    }
  }

  /** It needs no sync of its own: wherever it is read, it says no more than was true. */
  private void moveMark() {
    try {
      if (hasMark) {
        file().write(Header.mark(durable), START);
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
