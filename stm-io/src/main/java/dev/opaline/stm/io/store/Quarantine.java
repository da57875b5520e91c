package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.io.store.PathHistory.Span;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;

/** Keeps the versions that recovery does not leave in place, and says where they are. */
final class Quarantine {
  static final String FOLDER = "kept";

  /** Of a larger file only the bytes in question are copied. */
  private static final long LARGEST_WHOLE_COPY = 64 << 20;

  private static final int LONGEST_NAME = 80;

  private final Disk disk;
  private final Path root;
  private final Path home;
  private final Path folder;
  private int number;

  Quarantine(Disk disk, Path root, Path home) {
    this.disk = disk;
    this.root = root;
    this.home = home;
    folder = home.resolve(FOLDER);
  }

  /** Keeps a copy of a file that is about to lose these bytes. */
  void copy(Path path, Span lost, String why) throws IOException {
    try (Disk.Handle file = disk.open(root.resolve(path), READ, NOFOLLOW_LINKS)) {
      Span span = file.size() <= LARGEST_WHOLE_COPY ? new Span(0, file.size()) : lost;
      Extent bytes = new Extent(span.from(), span.to() - span.from(), file, span.from());
      write(path, "found", span.from(), span.to(), List.of(bytes), why);
    }
  }

  /** Keeps what the commits wrote to a file; of one that they changed in part, that part. */
  void keepCommitted(PathHistory history, String why) throws IOException {
    Content content = history.content();
    if (content == null || content.written() == null) {
      warn(history.path, why);
      return;
    }
    List<Extent> extents = content.extents();
    boolean whole = content.baseNeeded() == 0;
    long from = whole ? 0 : extents.get(0).position();
    long to = whole ? content.size() : extents.get(extents.size() - 1).end();
    write(history.path, "committed", from, to, extents, why);
  }

  /**
   * Moves a file or folder here, which belongs or was found at {@code path}. It needs no room: if a
   * full disk has none for this folder and its index, the log alone tells where the thing is.
   */
  void take(Path from, Path path, String kind, String why) throws IOException {
    Path kept;
    try {
      kept = newName(makeFolder(), "", path, kind);
      note(path, kept, why); // first, so that it is never here without a word of where it is from
    } catch (IOException e) {
      kept = newName(home, FOLDER + "-", path, kind);
      warn(path, why + "; see " + root.relativize(kept));
    }
    try {
      disk.rename(from, kept);
    } catch (AtomicMoveNotSupportedException e) {
      // It lies on another disk, where it can at least get a name that listings show.
      Path beside =
          from.resolveSibling(
              "opaline-kept-" + System.currentTimeMillis() + "-" + kept.getFileName());
      note(path, beside, "it cannot leave its disk");
      disk.rename(from, beside);
    }
    disk.sync(requireNonNull(kept.getParent()));
    disk.sync(requireNonNull(from.getParent()));
  }

  void warn(Path path, String text) {
    Store.LOG.log(System.Logger.Level.WARNING, "Recovery of " + root + ": " + path + ": " + text);
  }

  private void write(Path path, String kind, long from, long to, List<Extent> extents, String why)
      throws IOException {
    Path kept = newName(makeFolder(), "", path, from == 0 ? kind : kind + "-from-byte-" + from);
    try (Disk.Handle file = disk.open(kept, CREATE_NEW, WRITE)) {
      for (Extent extent : extents) {
        extent.copyTo((bytes, position) -> file.write(bytes, position - from));
      }
      if (file.size() < to - from) {
        file.write(ByteBuffer.allocate(1), to - from - 1);
      }
      file.force(true);
    } catch (IOException e) {
      disk.delete(kept); // a part would pass for the whole, and take the last room
      throw e;
    }
    note(path, kept, why);
  }

  private Path makeFolder() throws IOException {
    if (!Files.isDirectory(folder, NOFOLLOW_LINKS)) {
      disk.makeFolder(folder);
    }
    disk.sync(home);
    return folder;
  }

  /** The name may be one that the disk forbids, so only its plain characters are used. */
  private Path newName(Path in, String prefix, Path path, String kind) {
    String name = String.valueOf(path.getFileName()).replaceAll("[^\\w.-]|\\.$", "_");
    name = name.substring(Math.max(0, name.length() - LONGEST_NAME));
    Path kept;
    do {
      kept = in.resolve(prefix + ++number + "-" + kind + "-" + name);
    } while (Files.exists(kept, NOFOLLOW_LINKS));
    return kept;
  }

  private void note(Path path, Path kept, String why) throws IOException {
    String text = why + "; see " + root.relativize(kept);
    try (Disk.Handle index =
        disk.open(folder.resolve("index.txt"), CREATE, WRITE, NOFOLLOW_LINKS)) {
      index.write(UTF_8.encode(Instant.now() + " " + path + ": " + text + "\n"), index.size());
      index.force(true);
    }
    disk.sync(folder);
    warn(path, text);
  }
}
