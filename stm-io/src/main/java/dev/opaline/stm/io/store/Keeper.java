package dev.opaline.stm.io.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.List;

/** Keeps the versions that recovery does not leave in place, and says where they are. */
final class Keeper {
  static final String FOLDER = "kept";

  private static final System.Logger LOG = System.getLogger("dev.opaline.stm.io");
  private static final int LONGEST_NAME = 80;

  private final Disk disk;
  private final Path root;
  private final Path folder;
  private int number;

  Keeper(Disk disk, Path root, Path home) {
    this.disk = disk;
    this.root = root;
    folder = home.resolve(FOLDER);
  }

  /** Keeps a copy of a file, from a position on. */
  void copy(Path path, long from, String why) throws IOException {
    try (Disk.Handle file = disk.open(root.resolve(path), READ, NOFOLLOW_LINKS)) {
      long length = Math.max(0, file.size() - from);
      write(path, "found", from, file.size(), List.of(new Extent(from, length, file, from)), why);
    }
  }

  /** Keeps what the commits wrote to a file; of one that they changed in part, that part. */
  void committed(Outcome outcome, String why) throws IOException {
    Content content = outcome.content();
    if (content != null && content.written() != null) {
      List<Extent> extents = content.extents();
      long from = outcome.baseNeeded() == 0 ? 0 : extents.get(0).position();
      long to = outcome.baseNeeded() == 0 ? content.size() : extents.get(extents.size() - 1).end();
      write(outcome.path, "committed", from, to, extents, why);
    }
  }

  /** Keeps the permissions that a commit gave a path, unless it has them. */
  void permissions(Op permit, String why) throws IOException {
    Path path = root.resolve(permit.path());
    if (!Files.getPosixFilePermissions(path, NOFOLLOW_LINKS).equals(permit.permissions())) {
      String text = PosixFilePermissions.toString(permit.permissions());
      write(permit.path(), "committed-" + text, 0, 0, List.of(), why);
    }
  }

  /** Moves a file or folder here, which belongs or was found at {@code path}. */
  void take(Path from, Path path, String kind, String why) throws IOException {
    Path kept = newName(path, kind);
    note(path, kept, why); // first, so that it is never here without a word of where it is from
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
    disk.sync(folder);
    disk.sync(requireNonNull(from.getParent()));
  }

  private void write(Path path, String kind, long from, long to, List<Extent> extents, String why)
      throws IOException {
    Path kept = newName(path, from == 0 ? kind : kind + "-from-byte-" + from);
    try (Disk.Handle file = disk.open(kept, CREATE_NEW, WRITE)) {
      for (Extent extent : extents) {
        extent.copyTo((bytes, position) -> file.write(bytes, position - from));
      }
      if (file.size() < to - from) {
        file.write(ByteBuffer.allocate(1), to - from - 1);
      }
      file.force(true);
    }
    note(path, kept, why);
  }

  /** The name may be one that the disk forbids, so only its plain characters are used. */
  private Path newName(Path path, String kind) throws IOException {
    if (!Files.isDirectory(folder, NOFOLLOW_LINKS)) {
      disk.makeFolder(folder);
      disk.sync(requireNonNull(folder.getParent()));
    }
    String name = String.valueOf(path.getFileName()).replaceAll("[^\\w.-]|\\.$", "_");
    name = name.substring(Math.max(0, name.length() - LONGEST_NAME));
    Path kept;
    do {
      kept = folder.resolve(++number + "-" + kind + "-" + name);
    } while (Files.exists(kept, NOFOLLOW_LINKS));
    return kept;
  }

  private void note(Path path, Path kept, String why) throws IOException {
    String text = "%s: %s; see %s".formatted(path, why, root.relativize(kept));
    try (Disk.Handle index =
        disk.open(folder.resolve("index.txt"), CREATE, WRITE, NOFOLLOW_LINKS)) {
      index.write(UTF_8.encode(Instant.now() + " " + text + "\n"), index.size());
      index.force(true);
    }
    disk.sync(folder);
    LOG.log(System.Logger.Level.WARNING, () -> "Recovery of " + root + ": " + text);
  }
}
