package dev.opaline.stm.io;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Extent;
import dev.opaline.stm.io.store.Store;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Bytes that wait for a commit. They are only ever added to, so that an undone block leaves earlier
 * ones as they were. A few stay in memory; more go to a file in the library's folder.
 */
final class Spill implements ByteSource {
  private static final int MOST_IN_MEMORY = 1 << 17;

  /** How much memory all the spills of one attempt may still take. */
  static final class Budget {
    private int bytes = 1 << 21;
  }

  private final Store store;
  private final Budget budget;
  private byte @Nullable [] memory = new byte[0];
  private @Nullable Path file;
  private Disk.@Nullable Handle handle;
  private long length;

  /** Whether a write has failed, and may have left bytes past the length. */
  private boolean ragged;

  private boolean discarded;

  /** A block that moves a file reads the spill of the channel that is writing it. */
  private final ReentrantLock lock = new ReentrantLock();

  Spill(Store store, Budget budget) {
    this.store = store;
    this.budget = budget;
  }

  /** Adds the bytes, and returns where they start. */
  long append(ByteBuffer bytes) throws IOException {
    lock.lock();
    try {
      return appendLocked(bytes);
    } finally {
      lock.unlock();
    }
  }

  /** The same bytes at the same position, held by this spill. */
  Extent copyOf(Extent extent) throws IOException {
    long start = length;
    extent.copyTo((bytes, position) -> append(bytes));
    return new Extent(extent.position(), extent.length(), this, start);
  }

  private long appendLocked(ByteBuffer bytes) throws IOException {
    long start = length;
    long end = start + bytes.remaining();
    if (memory != null && end > memory.length) {
      makeRoom(memory, end);
    }
    if (memory != null) {
      bytes.get(memory, (int) start, bytes.remaining());
    } else {
      write(bytes, start);
    }
    length = end;
    return start;
  }

  private void makeRoom(byte[] old, long needed) throws IOException {
    long capacity = Math.max(needed, Math.min(2L * old.length, MOST_IN_MEMORY));
    if (capacity <= MOST_IN_MEMORY && capacity - old.length <= budget.bytes) {
      memory = Arrays.copyOf(old, (int) capacity);
      budget.bytes -= (int) capacity - old.length;
    } else {
      write(ByteBuffer.wrap(old, 0, (int) length), 0);
      memory = null;
      budget.bytes += old.length;
    }
  }

  private void write(ByteBuffer bytes, long position) throws IOException {
    boolean raggedBefore = ragged;
    ragged = true;
    handle().write(bytes, position);
    ragged = raggedBefore;
  }

  @Override
  public void read(ByteBuffer into, long position) throws IOException {
    lock.lock();
    try {
      readLocked(into, position);
    } finally {
      lock.unlock();
    }
  }

  private void readLocked(ByteBuffer into, long position) throws IOException {
    if (memory != null) {
      into.put(memory, (int) position, into.remaining());
      return;
    }
    boolean resting = handle == null;
    try {
      handle().read(into, position);
    } finally {
      if (resting) {
        rest();
      }
    }
  }

  /** The file that holds exactly these bytes and no others, if there is one. */
  @Nullable Path fileOf(Extent extent) {
    return memory == null && !ragged && extent.offset() == 0 && extent.length() == length
        ? file
        : null;
  }

  private Disk.Handle handle() throws IOException {
    if (discarded) {
      throw new ClosedChannelException();
    }
    if (handle == null) {
      if (file == null) {
        file = store.stagingPath();
      }
      handle = store.disk.open(file, CREATE, READ, WRITE);
    }
    return handle;
  }

  /** Closes the file for now, so that a transaction on many files keeps few open. */
  void rest() {
    try {
      if (handle != null) {
        handle.close();
      }
    } catch (IOException e) {
      ragged = true; // so it is read back rather than trusted as it is
    } finally {
      handle = null;
    }
  }

  void discard() {
    lock.lock();
    try {
      discarded = true;
      rest();
      if (file != null) {
        store.discard(file);
      }
    } finally {
      lock.unlock();
    }
  }
}
