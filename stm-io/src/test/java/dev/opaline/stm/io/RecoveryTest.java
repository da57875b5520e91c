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
import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What users do to their files between a crash and the next {@code open}. */
class RecoveryTest {
  private static final List<Steps> PROGRAMS =
      List.of(
          root -> Files.writeString(root.resolve("x"), "new x"),
          root -> Files.writeString(root.resolve("x"), " more", APPEND),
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

  /** The machine has been started again since, an hour ago. */
  private static final class Restarted extends Disk {
    Restarted() {
      super(false);
    }

    @Override
    public String cacheId(Path folder) {
      return "another";
    }

    @Override
    public long bootTime() {
      return System.currentTimeMillis() + 60_000;
    }
  }

  /** Returns whether the process died before the commit had ended. */
  private static boolean run(Path root, Steps steps, int changes) throws IOException {
    Mortal disk = new Mortal();
    FileSystem fs = Volume.open(root, disk);
    disk.dieAfter(changes);
    Trees.untilKilled(() -> atomic(() -> steps.run(fs.getPath("/"))));
    boolean died = disk.died;
    disk.dieAfter(0);
    Trees.untilKilled(fs::close);
    return died;
  }

  private static void exitWithoutClose(Path root, Steps steps) throws IOException {
    assertThat(run(root, steps, Integer.MAX_VALUE)).isFalse();
    assertThat(Files.size(root.resolve(".opaline/journal"))).isGreaterThan(12);
  }

  private static Map<String, String> reopened(Path root) throws IOException {
    TFileSystem.open(root, NO_SYNC).close();
    return Trees.of(root);
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void afterAnExitEveryChangeStaysAndNothingNeedsKeeping() throws IOException {
    for (Steps program : PROGRAMS) {
      for (Steps edit : EDITS) {
        Path root = Scenario.before(temp);
        exitWithoutClose(root, program);
        edit.run(root);
        Map<String, String> edited = Trees.of(root);

        assertThat(reopened(root)).isEqualTo(edited);
        assertThat(Trees.home(root)).containsExactly("journal", "lock");
      }
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void editAfterARealExitStaysEvenInAFolderThatWasRenamed() throws Exception {
    Path root = Scenario.before(temp);
    assertThat(Child.run("C", root, "exit").status()).isEqualTo(Child.HALTED);
    assertThat(root.resolve("x")).hasContent("new x");
    Files.writeString(root.resolve("x"), "edited");
    Files.delete(root.resolve("a/log"));
    Path moved = Files.move(root, temp.resolve("moved"));
    Map<String, String> edited = Trees.of(moved);

    assertThat(reopened(moved)).isEqualTo(edited);
  }

  @ParameterizedTest
  @EnumSource
  @EnabledOnOs(OS.LINUX)
  void afterAKillAtAnyStepAnEditStaysAndTheRestIsWhole(Scenario scenario) throws IOException {
    Map<String, String> old = Trees.of(Scenario.before(temp));
    Map<String, String> committed = scenario.after(temp);
    int step = 0;
    for (boolean died = true; died; step++) {
      Path root = Scenario.before(temp);
      died = run(root, scenario.steps, step);
      Files.deleteIfExists(root.resolve("x"));
      Files.writeString(root.resolve("x"), "the user's");

      Map<String, String> tree = reopened(root);

      // A commit that was about to move the file takes the edit along.
      String place = tree.getOrDefault("y", "").endsWith("the user's") ? "y" : "x";
      assertThat(tree.get(place)).as("step %d", step).endsWith(" the user's");
      assertThat(without(tree, place)).isIn(without(old, place), without(committed, place));
    }
    assertThat(step).isGreaterThan(8);
  }

  private static Map<String, String> without(Map<String, String> tree, String name) {
    Map<String, String> rest = new TreeMap<>(tree);
    rest.remove(name);
    return rest;
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void commitThatAnEditedFileNeverReceivedIsKeptAside() throws IOException {
    Path root = Scenario.before(temp);
    CrashTest.leaveUnapplied(root, Scenario.ORDINARY);
    Files.writeString(root.resolve("x"), "the user's");
    Files.delete(root.resolve("a/log"));

    assertThat(reopened(root)).doesNotContainKey("a/log").containsKey("y/inner");

    assertThat(root.resolve("x")).hasContent("the user's");
    assertThat(Trees.kept(root)).containsOnly(Map.entry("x", "new x"), Map.entry("a/log", " more"));
  }

  @Test
  void afterARestartALaterChangeStaysAndAnUncertainOneIsKeptAside() throws IOException {
    FileTime later = FileTime.from(Instant.now().plusSeconds(3_600));
    for (boolean showsItsTime : new boolean[] {true, false}) {
      Path root = Scenario.before(temp);
      exitWithoutClose(root, PROGRAMS.get(0));
      Files.writeString(root.resolve("x"), "the user's");
      Files.setLastModifiedTime(root.resolve("x"), showsItsTime ? later : FileTime.fromMillis(0));

      Volume.open(root, new Restarted()).close();

      assertThat(root.resolve("x")).hasContent(showsItsTime ? "the user's" : "new x");
      assertThat(Trees.kept(root))
          .containsOnly(Map.entry("x", showsItsTime ? "new x" : "the user's"));
    }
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
  void afterARestartLaterPermissionsStay() throws Exception {
    Path root = Scenario.before(temp);
    exitWithoutClose(root, PROGRAMS.get(3));
    Thread.sleep(2_100); // no program can set the time that tells
    Files.setPosixFilePermissions(root.resolve("x"), PosixFilePermissions.fromString("r--------"));

    Volume.open(root, new Restarted()).close();

    assertThat(Trees.of(root)).containsEntry("x", "r-------- made anew");
    assertThat(root.resolve(".opaline/kept/index.txt")).content().contains("rw-------");
  }

  @Test
  void afterARestartAnotherProgramsLineBetweenTwoAppendsStays() throws IOException {
    Path root = Scenario.before(temp);
    Mortal disk = new Mortal();
    FileSystem fs = Volume.open(root, disk);
    for (String name : List.of("x", "new")) {
      Files.writeString(fs.getPath(name), "1", CREATE, APPEND);
      Files.writeString(root.resolve(name), "2", APPEND);
      Files.writeString(fs.getPath(name), "3", APPEND);
    }
    disk.dieAfter(0);
    Trees.untilKilled(fs::close);

    Volume.open(root, new Restarted()).close();

    assertThat(Trees.contents(root)).containsEntry("x", "x123").containsEntry("new", "123");
  }

  @Test
  void afterARestartAFileThatWasDeletedLaterStaysAway() throws IOException {
    Path root = Scenario.before(temp);
    exitWithoutClose(root, at -> Files.writeString(at.resolve("b/new"), "text"));
    Files.delete(root.resolve("b/new"));
    Files.setLastModifiedTime(root.resolve("b"), FileTime.from(Instant.now().plusSeconds(3_600)));

    Volume.open(root, new Restarted()).close();

    assertThat(root.resolve("b/new")).doesNotExist();
    assertThat(Trees.kept(root)).containsOnly(Map.entry("b/new", "text"));
  }

  @ParameterizedTest
  @EnumSource(names = {"ORDINARY", "RENAMES"})
  void afterALossOfPowerNoEditIsDestroyed(Scenario scenario) throws IOException {
    Path root = Scenario.before(temp);
    Random random = new Random(3);
    PowerDisk disk = new PowerDisk(root);
    List<Path> images = new ArrayList<>();
    disk.watcher = (call, path) -> images.add(disk.image(temp, random, 0.5));
    try (FileSystem fs = Volume.open(root, disk)) {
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
  void recoveryThatIsKilledDoesNotTakeItsOwnWorkForAnEdit() throws IOException {
    Map<String, String> committed = Scenario.ORDINARY.after(temp);
    boolean died = true;
    for (int step = 0; died; step++) {
      Path root = Scenario.before(temp);
      exitWithoutClose(root, Scenario.ORDINARY.steps);
      Path copy = Trees.copy(root, temp); // so it cannot know that no write was lost
      Files.writeString(copy.resolve("x"), "torn by a loss of power");
      Files.writeString(copy.resolve("a/log"), "a/log ##");
      Mortal disk = new Mortal();
      disk.dieAfter(step);
      Trees.untilKilled(() -> Volume.open(copy, disk).close());
      died = disk.died;

      assertThat(reopened(copy)).as("step %d", step).isEqualTo(committed);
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

    assertThatThrownBy(() -> Volume.open(root, refusing))
        .hasMessageContainingAll("refused", "SALVAGE");
    Volume.open(root, refusing, true).close();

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

    try (FileSystem fs = Volume.open(root, disk)) {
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
