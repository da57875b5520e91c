package dev.opaline.stm.store;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Header;
import dev.opaline.stm.io.store.RecordReader;
import dev.opaline.stm.io.store.RecordWriter;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.PosixFileAttributes;

/**
 * The next file of a store, while it is being written. It takes the place of the last by a rename,
 * once all of it is synced; so each of its records may say that all before it is durable.
 */
final class Draft implements Closeable {
  /** Syncing as it goes keeps the last sync short, and those of commits that meet it. */
  private static final long SYNC_STRIDE = 8 << 20;

  private final Disk disk;
  private final Path folder;
  private final Path path;
  private final Disk.Handle file;
  private final RecordWriter writer = new RecordWriter();

  private long synced;
  private boolean isInPlace;

  private Draft(Disk disk, Path folder) throws IOException {
    this.disk = disk;
    this.folder = folder;
    path = folder.resolve(Format.DRAFT);
    disk.delete(path);
    file = disk.open(path, CREATE_NEW, READ, WRITE);
  }

  /**
   * Begins one in the folder.
   *
   * @param model the file whose permissions and owner it gets, if that exists
   */
  static Draft begin(Disk disk, Path folder, Path model) throws IOException {
    Draft draft = new Draft(disk, folder);
    try {
      copyRights(model, draft.path);
      draft.file.write(Header.start(Format.SIGNATURE, Format.VERSION), 0);
      draft.writer.moveTo(draft.file, Header.START);
      draft.add(Header.SYNCED, ByteBuffer.allocate(0));
      return draft;
    } catch (Throwable t) {
      try (draft) {
        throw t;
      }
    }
  }

  static void copyRights(Path model, Path copy) {
    PosixFileAttributeView view = Files.getFileAttributeView(copy, PosixFileAttributeView.class);
    try {
      if (view != null) {
        PosixFileAttributes wanted = Files.readAttributes(model, PosixFileAttributes.class);
        view.setPermissions(wanted.permissions());
        view.setGroup(wanted.group());
        view.setOwner(wanted.owner());
      }
    } catch (IOException | UnsupportedOperationException e) {
      // There is no model, or the disk has no permissions, or this user may not give files away.
    }
  }

  void add(int kind, ByteBuffer ops) throws IOException {
    writer.write(kind, writer.position(), ops);
    if (writer.position() - synced > SYNC_STRIDE) {
      sync();
    }
  }

  /** All that follows is the log. */
  void endCheckpoint() throws IOException {
    add(Header.SYNCED, ByteBuffer.allocate(0));
  }

  /** Adds the records between two offsets of another file. */
  void copy(ByteSource from, long start, long end) throws IOException {
    new RecordReader(from, end).readFrom(start, (header, ops, data) -> add(header.kind(), ops));
  }

  void sync() throws IOException {
    synced = writer.flush();
    file.force(true);
  }

  /** Makes it whole and durable, with so many zeros after its records. Returns where those end. */
  long finish(long room) throws IOException {
    long end = writer.flush();
    Room.writeZeros(file, end, end + room);
    file.write(Header.mark(end), Header.START);
    file.force(true);
    return end;
  }

  /** Gives it the store's name, and returns the open file. The caller syncs the folder. */
  Disk.Handle putInPlace() throws IOException {
    disk.rename(path, folder.resolve(Format.FILE));
    isInPlace = true;
    return file;
  }

  /** Finishes it, puts it in place for good, and closes it. */
  void install() throws IOException {
    finish(0);
    putInPlace().close();
    disk.sync(folder);
  }

  /** Deletes it, unless it is in place. */
  @Override
  public void close() throws IOException {
    if (!isInPlace) {
      try {
        file.close();
      } finally {
        disk.delete(path);
      }
    }
  }
}
