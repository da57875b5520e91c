package dev.opaline.stm.io;

import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.time.Duration;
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
 * Outside, each call is a transaction of its own, and a stream's content commits when it is closed
 * or forced. Closing the file system commits nothing. A commit that has returned survives a crash;
 * one that has not is whole or absent after the next {@code open}.
 *
 * <p>The files stay plain files. The library keeps its own in the subfolder {@code .opaline}.
 */
public final class TFileSystem {
  /**
   * Long enough for many commits to share a checkpoint, and too short for anyone to edit a file.
   */
  private static final Duration CHECKPOINT_DELAY = Duration.ofSeconds(2);

  private TFileSystem() {}

  /** A way to open a folder. */
  public enum Option {
    /** Skips the syncs. Commits are then safe against a kill, but not against a loss of power. */
    NO_SYNC,

    /**
     * Opens a folder whose recovery fails. What cannot be finished, and a damaged journal, go to
     * {@code .opaline/kept}, where {@code index.txt} lists them; nothing is deleted. A commit may
     * then be only partly in place.
     */
    SALVAGE
  }

  /**
   * Opens the folder, making it if need be, and finishes any commits that a crash cut short. The
   * folder is the root and the working directory of the result.
   *
   * <p>The files that were committed in the last seconds before a kill or a loss of power get their
   * committed content again. Anything else that is found in them goes to {@code .opaline/kept}, and
   * a warning is logged.
   *
   * <p>Until it is closed, the result has a shutdown hook, and a daemon thread for a few seconds
   * after each commit. Both only sync what is committed.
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
    return Provider.open(
        folder,
        new Disk(!chosen.contains(Option.NO_SYNC)),
        chosen.contains(Option.SALVAGE),
        CHECKPOINT_DELAY);
  }
}
