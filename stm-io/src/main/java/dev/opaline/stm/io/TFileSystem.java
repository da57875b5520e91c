package dev.opaline.stm.io;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.List;

/**
 * Opens a folder as a {@link FileSystem} whose changes are part of transactions.
 *
 * <pre>{@code
 * try (FileSystem fs = TFileSystem.open(Path.of("data"))) {
 *   atomic(() -> {
 *     Files.writeString(fs.getPath("ledger.csv"), line, CREATE, APPEND);
 *     Files.move(fs.getPath("inbox/17.json"), fs.getPath("done/17.json"));
 *     balance.add(-30);
 *   });
 * }
 * }</pre>
 *
 * <p>Inside a block nothing on disk changes until commit, and the block reads its own changes.
 * Outside, each call is a transaction of its own, and a stream's content commits when it is closed.
 * A commit that has returned survives a crash; one that has not is whole or absent after the next
 * {@code open}.
 *
 * <p>The files stay plain files. The library keeps its own in the subfolder {@code .opaline}.
 */
public final class TFileSystem {
  private TFileSystem() {}

  /** A way to open a folder. */
  public enum Option {
    /** Skips the syncs. Commits are then safe against a kill, but not against a loss of power. */
    NO_SYNC,

    /**
     * Opens a folder whose recovery fails. What cannot be finished, and a copy of a damaged
     * journal, go to {@code .opaline/kept}, where {@code index.txt} lists them; nothing is deleted.
     * A commit may then be only partly in place.
     */
    SALVAGE
  }

  /**
   * Opens the folder, making it if need be, and finishes any commits that a crash cut short. The
   * folder is the root and the working directory of the result.
   *
   * <p>Changes that were made to the files since are kept. Where one cannot be told from a lost
   * write, one version goes to {@code .opaline/kept}, and a warning is logged.
   *
   * @throws IOException if the folder is open already, here or in another process; or if its
   *     journal is damaged or has a newer format, in which case nothing is deleted
   */
  public static FileSystem open(Path folder, Option... options) throws IOException {
    if (folder instanceof TPath) {
      throw new IllegalArgumentException(
          folder + " is transactional already; use paths of its file system");
    }
    List<Option> chosen = List.of(options);
    return Volume.open(
        folder, new Disk(!chosen.contains(Option.NO_SYNC)), chosen.contains(Option.SALVAGE));
  }
}
