package dev.opaline.stm.store;

import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.Path;

/** Opens a store's file, making or salvaging it if need be, and reads it. */
record Recovery(StoreFile file, Contents contents) {
  /** The caller has locked the folder. */
  static Recovery run(Disk disk, Path folder, boolean syncsCommits, boolean salvages)
      throws IOException {
    Path path = folder.resolve(Format.FILE);
    if (Disk.attributesOf(path) == null) {
      try (Draft empty = Draft.begin(disk, folder, path)) {
        empty.endCheckpoint();
        empty.install();
      }
    }
    Disk.Handle file = disk.open(path, READ, WRITE);
    try {
      Contents found = new Contents(path, file);
      if (found.damage() == null) {
        disk.delete(folder.resolve(Format.DRAFT));
        return new Recovery(new StoreFile(disk, folder, file, found, syncsCommits), found);
      }
      if (!salvages) {
        throw found.refusal(
            found.damage()
                + ". Nothing has been changed; restore a backup, or open it with SALVAGE to get what lies before the damage",
            null);
      }
      Salvage.run(disk, folder, file, found);
    } catch (Throwable t) {
      try (file) {
        throw t;
      }
    }
    return run(disk, folder, syncsCommits, false);
  }
}
