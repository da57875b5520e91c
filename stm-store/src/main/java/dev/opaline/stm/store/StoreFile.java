package dev.opaline.stm.store;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Extent;
import dev.opaline.stm.io.store.Header;
import dev.opaline.stm.io.store.RecordWriter;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AccessDeniedException;
import java.nio.file.Path;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The writing end of a store's file. Any thread may reserve room. The caller has one thread at a
 * time write, replace or close.
 */
final class StoreFile {
  /**
   * Moving the mark makes the next sync write a second page. In a stream of commits it need not be
   * moved each time, since each record says as much.
   */
  private static final long MARK_NANOS = 5_000_000;

  final Disk disk;
  final Path folder;
  final Path path;

  private final boolean syncsCommits;
  private final RecordWriter writer = new RecordWriter();

  /** Guards the room, and keeps the file in place for whoever adds to that. */
  private final ReentrantLock roomLock = new ReentrantLock();

  private final Room room;
  private volatile Disk.Handle file;

  /** False until what was found has been written again, and the tail cut off. */
  private boolean isResumed;

  private volatile long written;
  private long synced;

  // What the mark says, if that is known, and when it was moved.
  private long marked;
  private volatile long markedAt = System.nanoTime();

  private volatile long excess;

  /** Takes over an open file whose records have been read. */
  StoreFile(Disk disk, Path folder, Disk.Handle file, Contents found, boolean syncsCommits)
      throws IOException {
    this.disk = disk;
    this.folder = folder;
    this.file = file;
    this.syncsCommits = syncsCommits;
    path = folder.resolve(Format.FILE);
    room = new Room(folder);
    written = found.end();
    synced = found.durable();
    disk.sync(folder); // a process that was killed may have just renamed it
    try {
      resume();
    } catch (IOException e) {
      file.force(false); // the disk may be full. It can be read, and the first commit tries again.
    }
  }

  /**
   * Cuts off a torn tail, and makes the rest durable. What no sync is known to have covered is
   * written again, since after one that failed it may be in the cache alone.
   */
  private void resume() throws IOException {
    new Extent(synced, written - synced, file, synced).copyTo(file::write);
    file.truncate(written);
    file.force(true);
    synced = written;
    moveMark();
    room.startAt(written);
    writer.moveTo(file, written);
    isResumed = true;
  }

  /** Sets room aside for a record of this length. If it throws, nothing has changed. */
  void reserve(long bytes) throws IOException {
    roomLock.lock();
    try {
      if (!isResumed) {
        resume();
      }
      room.promise(file, written, bytes);
    } finally {
      roomLock.unlock();
    }
  }

  void unreserve(long bytes) {
    roomLock.lock();
    try {
      room.giveBack(bytes);
      excess = room.excess();
    } finally {
      roomLock.unlock();
    }
  }

  /** Throws unless the disk has so many bytes free. */
  void requireFree(long bytes) throws IOException {
    roomLock.lock();
    try {
      room.requireFree(bytes);
    } finally {
      roomLock.unlock();
    }
  }

  /** Room that commits have reserved, and not used after all. A checkpoint frees it. */
  long excess() {
    return excess;
  }

  /** Where its records end. */
  long written() {
    return written;
  }

  /** To read the records, until it is replaced. */
  ByteSource source() {
    return file;
  }

  /** Adds a commit, for which room has been reserved. */
  void append(ByteBuffer ops) throws IOException {
    writer.write(Header.COMMIT, synced, ops);
  }

  /** Writes what has been appended, and syncs it if commits are to be synced. */
  void flush() throws IOException {
    written = writer.flush();
    if (syncsCommits) {
      file.force(false);
      synced = written;
      if (isMarkDue()) {
        moveMark();
      }
    }
  }

  boolean isMarkDue() {
    return System.nanoTime() - markedAt > MARK_NANOS;
  }

  /** It needs no sync of its own: wherever it is read, it says no more than was true. */
  void moveMark() {
    try {
      if (marked != synced) {
        markedAt = System.nanoTime();
        file.write(Header.mark(synced), Header.START);
        marked = synced;
      }
    } catch (IOException e) {
      // The commits stand without it.
    }
  }

  /**
   * Goes on in a draft that has all the records. If it throws, nothing has changed. Otherwise the
   * caller syncs the folder before anything more is written, and closes the file that is returned.
   */
  Closeable replaceBy(Draft draft) throws IOException {
    roomLock.lock();
    try {
      long promised = isResumed ? room.promised(written) : 0;
      long end = draft.finish(promised);
      Disk.Handle next = putInPlace(draft);
      Disk.Handle old = file;
      file = next;
      written = end;
      synced = end;
      marked = end;
      excess = 0;
      room.startAt(end + promised);
      writer.moveTo(next, end);
      isResumed = true;
      return old;
    } finally {
      roomLock.unlock();
    }
  }

  /** The old file stays open if it can, since freeing its blocks would hold commits up. */
  private Disk.Handle putInPlace(Draft draft) throws IOException {
    try {
      return draft.putInPlace();
    } catch (AccessDeniedException whileOpen) { // as on Windows
      file.close();
      try {
        return draft.putInPlace();
      } catch (IOException e) {
        file = disk.open(path, READ, WRITE);
        writer.moveTo(file, written);
        throw e;
      }
    }
  }

  /** Unless it is sound, the file stays as it is, for the next {@code open} to sort out. */
  void close(boolean isSound) throws IOException {
    roomLock.lock();
    try (Disk.Handle last = file) {
      if (isSound && isResumed) {
        last.force(false);
        synced = written;
        moveMark();
        cutOffRoom();
      }
    } finally {
      roomLock.unlock();
    }
  }

  private void cutOffRoom() {
    try {
      file.truncate(written);
      file.force(true);
    } catch (IOException e) {
      // All commits are durable, and the next open cuts it off.
    }
  }
}
