package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static dev.opaline.stm.io.TFileSystem.Option.SALVAGE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.StmException;
import dev.opaline.stm.io.Scenario.Steps;
import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The commit always wins, and whatever else is found between a crash and {@code open} is kept. */
class RecoveryTest {
  private static final List<Steps> PROGRAMS =
      List.of(
          root -> Files.writeString(root.resolve("x"), "new x"),
          root -> Files.delete(root.resolve("x")),
          root -> {
            Files.delete(root.resolve("x"));
            Files.writeString(root.resolve("x"), "made anew");
            Files.setPosixFilePermissions(
                root.resolve("x"), PosixFilePermissions.fromString("rw-------"));
          });

  private static final List<Steps> EDITS =
      List.of(
          root -> Files.writeString(root.resolve("x"), "the user's"),
          root -> Files.writeString(root.resolve("x"), " and the user's", CREATE, APPEND),
          root -> Files.writeString(root.resolve("x"), ""),
          root ->
              Files.setLastModifiedTime(
                  Files.writeString(root.resolve("x"), "x"), FileTime.fromMillis(0)),
          root -> Files.deleteIfExists(root.resolve("x")),
          root -> Files.move(root.resolve("y"), root.resolve("x"), REPLACE_EXISTING),
          root -> {
            if (Files.exists(root.resolve("x"))) {
              Files.move(root.resolve("x"), root.resolve("renamed"));
            }
            Trees.fill(root, "x/inner");
          });

  @TempDir Path temp;

  /** A disk on which the process dies after so many changes: all later calls fail. */
  private static final class Mortal extends WatchedDisk {
    boolean died;

    void kill(FileSystem fs) {
      dieAfter(0);
      Trees.untilKilled(fs::close);
    }

    void dieAfter(int changes) {
      AtomicInteger left = new AtomicInteger(changes);
      watcher =
          (call, path) -> {
            died |= !Set.of("open", "read", "sync").contains(call) && left.getAndDecrement() == 0;
            if (died) {
              throw new IOException("killed");
            }
          };
    }
  }

  /** Returns whether the process died before the commit had ended. */
  private static boolean run(Path root, Steps steps, int changes) throws IOException {
    Mortal disk = new Mortal();
    FileSystem fs = disk.openFolder(root);
    disk.dieAfter(changes);
    Trees.untilKilled(() -> atomic(() -> steps.run(fs.getPath("/"))));
    boolean died = disk.died;
    disk.kill(fs);
    return died;
  }

  private static void killAfter(Path root, Steps steps) throws IOException {
    assertThat(run(root, steps, Integer.MAX_VALUE)).isFalse();
    assertThat(Trees.journalIsEmpty(root)).isFalse();
  }

  private static Map<String, String> reopened(Path root) throws IOException {
    TFileSystem.open(root, NO_SYNC).close();
    return Trees.of(root);
  }

  @Test
  void afterAKillTheCommitWinsAndEachEditIsKeptAndNamed() throws IOException {
    for (Steps program : PROGRAMS) {
      for (Steps edit : EDITS) {
        Path root = Scenario.before(temp);
        killAfter(root, program);
        String committed = Trees.contents(root).get("x");
        edit.run(root);
        Path x = root.resolve("x");
        String edited =
            Files.isDirectory(x) ? Trees.contents(x).toString() : Trees.contents(root).get("x");

        try (Warnings warnings = new Warnings()) {
          reopened(root);

          assertThat(Trees.contents(root).get("x")).isEqualTo(committed);
          boolean holdsNothingNew = edited == null || edited.isEmpty() || edited.equals("x");
          assertThat(Trees.kept(root)).isEqualTo(holdsNothingNew ? Map.of() : Map.of("x", edited));
          assertThat(warnings.all())
              .hasSize(holdsNothingNew ? 0 : 1)
              .allMatch(text -> text.contains(": x: ") && text.endsWith("-found-x"));
        }
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void afterAKillAtAnyStepTheCommitIsWholeAndAnEditIsNotDestroyed(Scenario scenario)
      throws IOException {
    Map<String, String> old = Trees.of(Scenario.before(temp));
    Map<String, String> committed = scenario.after(temp);
    int step = 0;
    for (boolean died = true; died; step++) {
      Path root = Scenario.before(temp);
      died = run(root, scenario.steps, step);
      Files.deleteIfExists(root.resolve("x"));
      Files.writeString(root.resolve("x"), "the user's");

      Map<String, String> tree = reopened(root);

      if (Trees.kept(root).containsValue("the user's")) {
        assertThat(tree).as("step %d", step).isEqualTo(committed);
      } else { // no commit wrote the file, but one that was about to move it takes the edit along
        String place = tree.getOrDefault("y", "").endsWith("the user's") ? "y" : "x";
        assertThat(tree.get(place)).as("step %d", step).endsWith(" the user's");
        assertThat(without(tree, place)).isIn(without(old, place), without(committed, place));
      }
    }
    assertThat(step).isGreaterThan(8);
  }

  private static Map<String, String> without(Map<String, String> tree, String name) {
    Map<String, String> rest = new TreeMap<>(tree);
    rest.remove(name);
    return rest;
  }

  @Test
  void partOfAFileWhoseRestIsGoneIsKeptAside() throws IOException {
    Path root = Scenario.before(temp);
    CrashTest.leaveUnapplied(root, Scenario.ORDINARY);
    Files.delete(root.resolve("a/log"));

    assertThat(reopened(root)).doesNotContainKey("a/log").containsKey("y/inner");

    assertThat(Trees.kept(root)).containsOnly(Map.entry("a/log", " more"));
  }

  @Test
  void earlierVersionsAndTheirPartsAreNotKeptButAnEditThatHidesItsTimeIs() throws IOException {
    Map<String, Boolean> isKept =
        Map.of(
            "x", false,
            "first", false,
            "sec", false,
            "seco\0\0", false,
            "third!", false,
            "y", true,
            "firsd", true,
            "th\0rd", true,
            "third!?", true);
    for (String found : isKept.keySet()) {
      Path root = Scenario.before(temp);
      FileTime time = Files.getLastModifiedTime(root.resolve("x"));
      Mortal disk = new Mortal();
      FileSystem fs = disk.openFolder(root);
      for (String text : List.of("first", "second", "third!")) {
        Files.writeString(fs.getPath("x"), text);
      }
      disk.kill(fs);
      Files.setLastModifiedTime(Files.writeString(root.resolve("x"), found), time);

      reopened(root);

      assertThat(root.resolve("x")).hasContent("third!");
      assertThat(Trees.kept(root)).isEqualTo(isKept.get(found) ? Map.of("x", found) : Map.of());
    }
  }

  @Test
  void backupThatWasMadeBesideACommitAndIsRestoredInPlaceHasAllOfIt() throws IOException {
    Path root = Scenario.before(temp);
    Path early = Trees.copy(root, temp);
    killAfter(root, Scenario.ORDINARY.steps);
    Files.copy(early.resolve("x"), root.resolve("x"), REPLACE_EXISTING);
    Files.delete(root.resolve("y/inner"));

    assertThat(reopened(root)).isEqualTo(Scenario.ORDINARY.after(temp));
    assertThat(Trees.kept(root)).isEmpty();
  }

  @Test
  void fileWhoseSyncHasFailedIsWrittenAgainThoughItLooksRight() throws IOException {
    Path root = Scenario.before(temp).toRealPath();
    PowerDisk disk = new PowerDisk(root);
    FileSystem fs = disk.openFolder(root);
    Scenario.ORDINARY.commit(fs);
    disk.watcher =
        (call, path) -> {
          if (call.equals("sync") && Files.isRegularFile(path)) {
            disk.failSync(path);
            throw new IOException("injected");
          }
        };
    assertThatThrownBy(fs::close).hasMessage("injected");
    disk.watcher = (call, path) -> {};

    disk.openFolder(root).close();

    assertThat(reopened(disk.image(temp, new Random(1), 0)))
        .isEqualTo(Scenario.ORDINARY.after(temp));
  }

  @Test
  void recordWhoseSyncHasFailedIsWrittenAgainBeforeAnyFileIs() throws IOException {
    Path root = Scenario.before(temp).toRealPath();
    List<Map<String, String>> whole = List.of(Trees.of(root), Scenario.ORDINARY.after(temp));
    PowerDisk disk = new PowerDisk(root);
    FileSystem fs = disk.openFolder(root);
    disk.watcher =
        (call, path) -> {
          if (path.endsWith("journal") && !call.equals("write")) { // nor can it be cut off again
            disk.failSync(path);
            throw new IOException("injected");
          }
        };
    assertThatThrownBy(() -> Scenario.ORDINARY.commit(fs)).isInstanceOf(StmException.class);
    fs.close();
    Random random = new Random(1);
    disk.watcher = (call, path) -> assertThat(reopened(disk.image(temp, random, 0.5))).isIn(whole);

    disk.openFolder(root).close();

    assertThat(Trees.of(root)).isEqualTo(whole.get(1));
  }

  @Test
  void fileThatIsWrittenAgainKeepsItsIdentityAndLaterPermissions() throws IOException {
    Path root = Scenario.before(temp);
    killAfter(root, Scenario.ORDINARY.steps);
    for (String name : List.of("x", "y/inner")) {
      Files.createLink(temp.resolve(name.replace('/', '-')), root.resolve(name));
      Files.setPosixFilePermissions(
          root.resolve(name), PosixFilePermissions.fromString("r--------"));
    }

    assertThat(reopened(root))
        .containsEntry("x", "r-------- new x")
        .containsEntry("y/inner", "r-------- inner");
    assertThat(Files.isSameFile(root.resolve("x"), temp.resolve("x"))).isTrue();
    assertThat(Files.isSameFile(root.resolve("y/inner"), temp.resolve("y-inner"))).isTrue();
  }

  @Test
  void targetOfAMoveStaysIfTheSourceIsDeletedFirst() throws IOException {
    boolean died = true;
    for (int step = 0; died; step++) {
      Path root = Scenario.before(temp);
      died = run(root, at -> Files.move(at.resolve("y"), at.resolve("x"), REPLACE_EXISTING), step);
      Files.deleteIfExists(root.resolve("y"));

      assertThat(reopened(root)).as("step %d", step).containsKey("x");
    }
  }

  @Test
  void anotherProgramsLineBetweenTwoAppendsStays() throws IOException {
    Path root = Scenario.before(temp);
    Mortal disk = new Mortal();
    FileSystem fs = disk.openFolder(root);
    for (String name : List.of("x", "new")) {
      Files.writeString(fs.getPath(name), "1", CREATE, APPEND);
      Files.writeString(root.resolve(name), "2", APPEND);
      Files.writeString(fs.getPath(name), "3", APPEND);
    }
    disk.kill(fs);

    reopened(root);

    assertThat(Trees.contents(root)).containsEntry("x", "x123").containsEntry("new", "123");
  }

  @Test
  void newFileComesBackWithItsFolderEvenIfThatIsGone() throws IOException {
    Path root = Scenario.before(temp);
    killAfter(root, at -> Files.writeString(at.resolve("a/deep/new"), "text"));
    Files.move(root.resolve("a"), temp.resolve("away"));

    reopened(root);

    assertThat(root.resolve("a/deep/new")).hasContent("text");
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDINARY", "RENAMES"})
  void afterALossOfPowerNoEditIsDestroyed(Scenario scenario) throws IOException {
    Path root = Scenario.before(temp);
    Random random = new Random(3);
    PowerDisk disk = new PowerDisk(root);
    List<Path> images = new ArrayList<>();
    disk.watcher = (call, path) -> images.add(disk.image(temp, random, 0.5));
    try (FileSystem fs = disk.openFolder(root)) {
      scenario.commit(fs);
    }

    for (Path image : images) {
      List<String> names =
          Stream.of("x", "y", "b/file")
              .filter(name -> !Files.isDirectory(image.resolve(name)))
              .toList();
      for (String name : names) {
        Files.writeString(image.resolve(name), "the user's " + name);
      }
      String all = reopened(image) + " " + Trees.kept(image);
      names.forEach(name -> assertThat(all).contains("the user's " + name));
    }
  }

  @Test
  void recoveryThatIsKilledIsDoneAgainAndStillKeepsWhatItFound() throws IOException {
    Map<String, String> committed = Scenario.ORDINARY.after(temp);
    boolean died = true;
    for (int step = 0; died; step++) {
      Path root = Scenario.before(temp);
      killAfter(root, Scenario.ORDINARY.steps);
      Path copy = Trees.copy(root, temp);
      Files.writeString(copy.resolve("x"), "torn by a loss of power");
      Files.writeString(copy.resolve("a/log"), "a/log ##");
      Mortal disk = new Mortal();
      disk.dieAfter(step);
      Trees.untilKilled(() -> disk.openFolder(copy).close());
      died = disk.died;

      assertThat(reopened(copy)).as("step %d", step).isEqualTo(committed);
      assertThat(Trees.kept(copy).get("x")).contains("torn by a loss of power");
    }
  }

  @Test
  void linkThatHasTakenAFoldersPlaceIsNotFollowed() throws IOException {
    Path root = Scenario.before(temp);
    CrashTest.leaveUnapplied(root, Scenario.ORDINARY);
    Path outside = Files.move(root.resolve("a"), temp.resolve("outside"));
    Files.createSymbolicLink(root.resolve("a"), outside);

    TFileSystem.open(root, NO_SYNC).close();

    assertThat(outside.resolve("log")).hasContent("a/log");
    assertThat(Trees.kept(root)).containsEntry("a/log", " more");
  }

  @Test
  void commitThatCannotBeFinishedNamesTheWayOutAndThatLosesNothing() throws IOException {
    Path root = Scenario.before(temp);
    CrashTest.leaveUnapplied(root, Scenario.RENAMES);
    WatchedDisk refusing =
        new WatchedDisk() {
          @Override
          public void rename(Path from, Path to) throws IOException {
            if (to.endsWith("y")) {
              throw new IOException("refused");
            }
            super.rename(from, to);
          }
        };

    assertThatThrownBy(() -> refusing.openFolder(root))
        .hasMessageContainingAll("refused", "SALVAGE");
    refusing.salvage(root).close();

    assertThat(reopened(root)).isEqualTo(without(Scenario.RENAMES.after(temp), "y"));
    assertThat(Trees.kept(root)).containsOnly(Map.entry("y", "x"));
  }

  @Test
  void damagedJournalAndStrayFilesCanBeSalvaged() throws IOException {
    Path root = Trees.fill(Scenario.before(temp), ".opaline/parked-1", ".opaline/journal");
    Map<String, String> before = Trees.of(root);
    assertThatThrownBy(() -> TFileSystem.open(root)).hasMessageContaining("damaged");

    try (FileSystem fs = TFileSystem.open(root, SALVAGE)) {
      Files.writeString(fs.getPath("x"), "x");
    }

    assertThat(reopened(root)).isEqualTo(before);
    assertThat(Trees.kept(root).values()).containsOnly(".opaline/parked-1", ".opaline/journal");
  }

  @Test
  void fullDiskIsSalvagedAndTheJournalCanBePutBackOnceThereIsRoom() throws IOException {
    Path root = Scenario.before(temp);
    CrashTest.leaveUnapplied(root, Scenario.ORDINARY);
    WatchedDisk full = new WatchedDisk();
    full.watcher =
        (call, path) -> {
          if (Set.of("create", "write", "makeFolder").contains(call)) {
            throw new IOException("No space left on device");
          }
        };
    assertThatThrownBy(() -> full.openFolder(root)).hasMessageContainingAll("space", "SALVAGE");

    try (Warnings warnings = new Warnings();
        FileSystem fs = full.salvage(root)) {
      Files.delete(fs.getPath("b/file"));
      assertThat(warnings.all()).anyMatch(text -> text.endsWith("-found-journal"));
    }

    Files.move(Trees.keptJournal(root), root.resolve(".opaline/journal"));
    assertThat(reopened(root)).isEqualTo(without(Scenario.ORDINARY.after(temp), "b/file"));
  }

  @Test
  void fileThatWasMadeAnewAndIsRightStaysWholeIfTheDiskIsFull() throws IOException {
    Path root = Scenario.before(temp);
    killAfter(root, PROGRAMS.get(2));
    WatchedDisk full = new WatchedDisk();
    full.watcher =
        (call, path) -> {
          if (call.equals("write") && path.endsWith("x")) {
            throw new IOException("No space left on device");
          }
        };

    assertThatThrownBy(() -> full.openFolder(root)).hasMessageContaining("space");

    assertThat(root.resolve("x")).hasContent("made anew");
  }

  @Test
  void renameThatTheDiskRefusesIsTakenBack() throws IOException {
    Path root = Scenario.before(temp);
    Map<String, String> before = Trees.of(root);
    WatchedDisk disk = new WatchedDisk();
    disk.watcher =
        (call, path) -> {
          if (call.equals("rename") && path.endsWith("b")) {
            throw new AtomicMoveNotSupportedException("b", null, "Invalid cross-device link");
          }
        };

    try (FileSystem fs = disk.openFolder(root)) {
      Block<IOException> moves =
          () -> {
            Files.move(fs.getPath("a/log"), fs.getPath("log"));
            Files.move(fs.getPath("b"), fs.getPath("c"));
          };
      assertThatThrownBy(() -> atomic(moves)).isInstanceOf(StmException.class);
      assertThat(Trees.of(fs.getPath("/"))).isEqualTo(before);
    }

    assertThat(reopened(root)).isEqualTo(before);
  }
}
