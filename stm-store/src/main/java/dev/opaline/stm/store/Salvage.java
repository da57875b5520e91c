package dev.opaline.stm.store;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.ByteSource;
import dev.opaline.stm.io.store.Disk;
import dev.opaline.stm.io.store.Extent;
import dev.opaline.stm.io.store.Header;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;

/** Replaces a damaged file by its whole records up to the damage, and keeps a copy of all of it. */
final class Salvage {
  private Salvage() {}

  /** Until its last step the damaged file stays in place, so after a crash it is done again. */
  @SuppressWarnings("try") // Windows replaces no file that is open
  static void run(Disk disk, Path folder, Disk.Handle damaged, Contents found) throws IOException {
    Path copy = unusedName(folder);
    String report = reportOn(folder, copy, damaged.size(), found);
    try (damaged;
        Draft draft = Draft.begin(disk, folder, folder.resolve(Format.FILE))) {
      keep(disk, copy, new Extent(0, damaged.size(), damaged, 0));
      byte[] text = (report + "\n").getBytes(StandardCharsets.UTF_8);
      ByteSource bytes = (into, position) -> into.put(text, (int) position, into.remaining());
      keep(disk, folder.resolve(copy.getFileName() + ".txt"), new Extent(0, text.length, bytes, 0));
      disk.sync(folder);

      if (found.end() > Header.MARK_END) {
        draft.copy(damaged, Header.MARK_END, found.end());
      }
      if (!found.hasWholeCheckpoint()) {
        draft.endCheckpoint();
      }
      damaged.close();
      draft.install();
    }
    Warning.log(report, null);
  }

  private static Path unusedName(Path folder) throws IOException {
    for (int number = 1; ; number++) {
      Path path = folder.resolve("damaged-" + number);
      if (Disk.attributesOf(path) == null) {
        return path;
      }
    }
  }

  private static void keep(Disk disk, Path path, Extent bytes) throws IOException {
    try (Disk.Handle file = disk.open(path, CREATE, TRUNCATE_EXISTING, WRITE)) {
      Draft.copyRights(path.resolveSibling(Format.FILE), path);
      bytes.copyTo(file::write);
      file.force(true);
    } catch (IOException e) {
      disk.delete(path);
      throw e;
    }
  }

  private static String reportOn(Path folder, Path copy, long size, Contents found) {
    String opened =
        found.hasWholeCheckpoint()
            ? "its checkpoint and the %d commits that follow. Any later commits were left out"
                .formatted(found.commits())
            : "only a part of its checkpoint, so commits may not be whole. Names and entries of any age were left out";
    return "The store in %s was salvaged, because %s. It has been opened with %s: the bytes from %d to %d. The file is kept whole as %s."
        .formatted(
            folder, found.damage(), opened, Math.min(found.end(), size), size, copy.getFileName());
  }
}
