package dev.opaline.stm.store;

import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.whileRepeating;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.io.PowerDisk;
import dev.opaline.stm.io.Warnings;
import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * The power fails before every call that changes the disk, and each outcome is opened and checked.
 */
class PowerLossTest {
  /** So small that the store makes checkpoints by itself. */
  private static final long SLACK = 2_000;

  private record Image(Path folder, Books.Returned returned) {}

  @TempDir Path temp;

  private final Random random = new Random(1);
  private final List<Image> images = new ArrayList<>();
  private final Set<String> calls = new HashSet<>();
  private volatile Books books;
  private Path folder;
  private PowerDisk disk;

  @BeforeEach
  void makeDisk() throws IOException {
    folder = Files.createDirectory(temp.resolve("data"));
    disk = new PowerDisk(folder);
    disk.watcher = (call, path) -> losePowerBefore(call);
  }

  private synchronized void losePowerBefore(String call) throws IOException {
    if (!call.equals("read") && !call.equals("open")) {
      calls.add(call);
      Books.Returned returned = books == null ? Books.Returned.NOTHING : books.returned();
      for (double chance : new double[] {0, 0.3 + 0.6 * random.nextDouble()}) {
        images.add(new Image(disk.image(temp, random, chance), returned));
      }
    }
  }

  private void work(int commits) {
    whileRepeating(
        1,
        () -> books.read(ThreadLocalRandom.current()),
        () ->
            inParallel(
                Books.THREADS,
                thread -> {
                  Random own = new Random(thread);
                  for (int i = 0; i < commits; i++) {
                    books.write(thread, own);
                  }
                }));
  }

  private static void check(Path folder, Books.Returned returned) throws IOException {
    try (TStore store = TStore.open(folder, new Disk(false), SLACK)) {
      new Books(store).check(returned);
    }
  }

  private void checkImages() throws IOException {
    for (Image image : images) {
      check(image.folder, image.returned);
    }
  }

  @Test
  void everyLossOfPowerLeavesAPrefixWithAllThatHasReturned() throws IOException {
    try (TStore store = TStore.open(folder, disk, SLACK)) {
      books = new Books(store);
      work(20);
      var explicit = spawn(store::checkpoint);
      work(15);
      explicit.join();
    }
    losePowerBefore("the end");

    assertThat(calls).contains("create", "write", "sync", "rename", "truncate");
    checkImages();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void whatRecoveryShowsAfterAKillOrAFailedSyncSurvivesALossOfPower(boolean syncFails)
      throws IOException {
    for (int round = 0; round < 6; round++) {
      TStore store = TStore.open(folder, disk, InFolder.NO_CHECKPOINTS);
      Books opened = new Books(store);
      opened.check(books == null ? Books.Returned.NOTHING : books.returned());
      books = opened;
      losePowerBefore("the first commit");
      work(2);

      // The last commit reaches the cache alone. So does a checkpoint's rename, in some rounds.
      boolean renames = round % 2 == 1 && !syncFails;
      disk.watcher =
          (call, path) -> {
            if (call.equals("sync") && (!renames || Files.isDirectory(path))) {
              if (syncFails) {
                disk.failSync(path);
              }
              throw new IOException("The end");
            }
          };
      assertThatThrownBy(renames ? store::checkpoint : () -> books.write(0, random))
          .hasStackTraceContaining("The end");
      store.close();
      disk.watcher = (call, path) -> losePowerBefore(call);
    }
    checkImages();
  }

  @Test
  void salvageThatLosesPowerIsDoneAgain() throws IOException {
    try (TStore store = TStore.open(folder, new Disk(false), InFolder.NO_CHECKPOINTS)) {
      books = new Books(store);
      work(10);
      store.number("lost", 1);
    }
    byte[] damaged = Files.readAllBytes(folder.resolve("store"));
    damaged[damaged.length - 6] ^= 1;
    Files.write(folder.resolve("store"), damaged);
    disk = new PowerDisk(folder);
    disk.watcher = (call, path) -> losePowerBefore(call);

    try (Warnings warnings = new Warnings()) {
      TStore.open(folder, disk, InFolder.NO_CHECKPOINTS, TStore.Option.SALVAGE).close();
      for (Image image : images) {
        TStore.open(image.folder, new Disk(false), SLACK, TStore.Option.SALVAGE).close();
        try (Stream<Path> files = Files.list(image.folder)) {
          assertThat(files).anySatisfy(file -> assertThat(file).hasBinaryContent(damaged));
        }
      }
      assertThat(warnings.all()).isNotEmpty();
    }
    checkImages();
  }

  @Test
  void withoutSyncsTheCheckerFailsButEachOutcomeIsStillAPrefix() throws IOException {
    try (TStore store = TStore.open(folder, disk, SLACK, TStore.Option.NO_SYNC)) {
      books = new Books(store);
      work(20);
    }

    assertThatThrownBy(this::checkImages).hasMessageContaining("the last commit that is kept");
    for (Image image : images) {
      check(image.folder, Books.Returned.NOTHING);
    }
  }

  @Test
  void checkerFailsIfAReaderDoesNotWait() throws IOException {
    try (TStore store = TStore.open(folder, disk, SLACK)) {
      books = new Books(store);
      disk.watcher =
          (call, path) -> {
            books.note(0, LoneRead.peek(books.series));
            losePowerBefore(call);
          };
      work(3);
    }
    assertThatThrownBy(this::checkImages).hasMessageContaining("the last commit that is kept");
  }
}
