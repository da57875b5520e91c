package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Changes to the disk that are no part of any commit, and are taken back at once: a folder in which
 * to try something out, or permissions that are lent. One that is made among the user's files has a
 * durable note in the library's folder, by which the next {@code open} takes it back after a crash.
 */
public final class DiskProbes {
  static final String NOTE = "undo-";

  private static final int OWNER_ALL = 0x1C0;
  private static final int OWNER_READ_WRITE = 0x180;
  private static final int MODE_BITS = 0xFFF;

  /** As the mode in a note: the path is a probe's folder. */
  private static final int REMOVE = -1;

  private final Store store;
  private final Disk disk;

  DiskProbes(Store store) {
    this.store = store;
    disk = store.disk;
  }

  /** An empty folder, which is removed with all that it holds. */
  public final class Folder implements Closeable {
    public final Path path;
    private final @Nullable Path note;

    private Folder(Path path, @Nullable Path note) {
      this.path = path;
      this.note = note;
    }

    @Override
    public void close() throws IOException {
      undo(path, REMOVE, note);
    }
  }

  /** Makes a folder in an existing one, whose disk, group and default access it shares. */
  public Folder folderIn(Path parent) throws IOException {
    boolean atHome = parent.equals(store.home);
    Path path = atHome ? store.stagingPath() : parent.resolve(store.hiddenName());
    Folder folder = new Folder(path, atHome ? null : writeNote(path, REMOVE));
    try {
      disk.makeFolder(path);
      return folder;
    } catch (IOException e) {
      try (folder) {
        throw e;
      }
    }
  }

  /** Gives the owner all rights to these paths, parents first, until the result is closed. */
  Closeable lend(List<Path> paths) throws IOException {
    Deque<Closeable> loans = new ArrayDeque<>();
    Closeable all =
        () -> {
          while (!loans.isEmpty()) {
            loans.pop().close();
          }
        };
    try {
      for (Path path : paths) {
        if (!Files.isSymbolicLink(path) && Mounts.unix(path, "mode") instanceof Integer mode) {
          Path note = writeNote(path, mode & MODE_BITS);
          loans.push(() -> undo(path, mode & MODE_BITS, note));
          Files.setAttribute(path, "unix:mode", widened(path, mode));
        }
      }
      return all;
    } catch (IOException e) {
      try (all) {
        throw e;
      }
    }
  }

  private static int widened(Path path, int mode) {
    return (mode & MODE_BITS) | (Files.isDirectory(path) ? OWNER_ALL : OWNER_READ_WRITE);
  }

  private Path writeNote(Path path, int mode) throws IOException {
    Path note = store.home.resolve(NOTE + store.uniqueName());
    try (Disk.Handle file = disk.open(note, CREATE_NEW, WRITE)) {
      file.write(UTF_8.encode(mode + " " + store.root.relativize(path) + "\n"), 0);
      file.force(true);
      disk.sync(store.home);
    } catch (IOException e) {
      store.discard(note);
      throw e;
    }
    return note;
  }

  /** Acts on the notes that a crash has left. Inner paths first, while the outer ones are open. */
  void undoAll(List<Path> notes) throws IOException {
    record Note(Path file, Path path, int mode) {}
    Deque<Note> whole = new ArrayDeque<>();
    for (Path file : notes) {
      String text = new String(Files.readAllBytes(file), UTF_8);
      String[] parts = text.split(" ", 2);
      if (text.endsWith("\n") && parts.length == 2 && parts[0].matches("-?[0-9]{1,4}")) {
        Path path = Op.pathOf(parts[1].substring(0, parts[1].length() - 1), file.getFileSystem());
        whole.add(new Note(file, store.root.resolve(path), Integer.parseInt(parts[0])));
      } else {
        disk.delete(file); // it was not finished, so nothing was done
      }
    }
    for (Note note :
        whole.stream().sorted((a, b) -> b.path.getNameCount() - a.path.getNameCount()).toList()) {
      undo(note.path, note.mode, note.file);
    }
  }

  private void undo(Path path, int mode, @Nullable Path note) throws IOException {
    if (mode == REMOVE && (note == null || Store.isHidden(path))) {
      removeTree(path);
      if (note != null && Files.isDirectory(requireNonNull(path.getParent()))) {
        disk.sync(requireNonNull(path.getParent()));
      }
    } else if (Files.exists(path, NOFOLLOW_LINKS)
        && !Files.isSymbolicLink(path)
        && Mounts.unix(path, "mode") instanceof Integer now
        && (now & MODE_BITS) == widened(path, mode)) {
      disk.syncAfter(path, () -> Files.setAttribute(path, "unix:mode", mode));
    }
    if (note != null) {
      disk.delete(note);
    }
  }

  void removeTree(Path path) throws IOException {
    if (Files.isDirectory(path, NOFOLLOW_LINKS)) {
      List<Path> entries;
      try (Stream<Path> all = Files.list(path)) {
        entries = all.toList();
      }
      for (Path entry : entries) {
        removeTree(entry);
      }
    }
    disk.delete(path);
  }
}
