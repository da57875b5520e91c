package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.io.FailingDisk.run;
import static dev.opaline.stm.io.OpenFolder.assertRolledBack;
import static dev.opaline.stm.io.TFileSystem.Option.SALVAGE;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Real file systems that really fail. The property names the script that sets them up. */
@EnabledIfSystemProperty(named = "failing.disk", matches = ".+")
class FailingDisksTest {
  @TempDir Path temp;

  private void disk(String action) throws Exception {
    new FailingDisk(temp).act(action);
  }

  /** Returns a folder on a new disk, with files that are synced. */
  private Path make(String type) throws Exception {
    Path root = Scenario.before(new FailingDisk(temp).make(type));
    TFileSystem.open(root).close();
    run("sync", "--file-system", root.toString());
    return root;
  }

  /** No timed checkpoint comes between the commits and the failure. */
  private static FileSystem open(Path root) throws IOException {
    return Trees.openOnTheRealDisk(root, Duration.ofHours(1));
  }

  @AfterEach
  void remove() throws Exception {
    disk("remove");
  }

  private Map<String, String> commitAndShutDown(Path root) throws Exception {
    FileSystem fs = open(root);
    Scenario.ORDINARY.commit(fs);
    for (int i = 0; i < 20; i++) {
      String text = ("commit " + i + "\n").repeat(100 * i);
      atomic(
          () -> {
            Files.writeString(fs.getPath("x"), text);
            Files.writeString(fs.getPath("b/new" + text.length()), text);
            Files.writeString(fs.getPath("log"), text, CREATE, APPEND);
          });
    }
    Map<String, String> committed = Trees.of(root);
    disk("shut-down");
    Trees.untilKilled(fs::close);
    disk("remount");
    assertThat(Trees.of(root)).as("the disk has lost writes").isNotEqualTo(committed);
    return committed;
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "btrfs"})
  void diskThatShutsDownWithoutAFlushLosesNoCommit(String type) throws Exception {
    Path root = make(type);
    Map<String, String> committed = commitAndShutDown(root);

    TFileSystem.open(root).close();
    disk("shut-down"); // so what recovery has not synced is lost as well
    disk("remount");

    assertThat(Trees.of(root)).isEqualTo(committed);
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "btrfs"})
  void afterASyncThatFailedTheCacheIsNotBelieved(String type) throws Exception {
    Path root = make(type);
    FileSystem fs = open(root);
    Files.writeString(fs.getPath("new"), "text ".repeat(100_000));
    Map<String, String> committed = Trees.of(root);
    disk("starve");
    assertThatThrownBy(fs::close).isInstanceOf(IOException.class);
    disk("feed");
    if (!Files.isWritable(root)) {
      disk("remount"); // btrfs may have turned read-only
    }

    TFileSystem.open(root).close();
    disk("remount");

    assertThat(Trees.of(root)).isEqualTo(committed);
  }

  @Test
  void diskThatIsFullAfterALossOfPowerIsSalvagedAndItsJournalStillCounts() throws Exception {
    Path root = make("ext4");
    Map<String, String> committed = commitAndShutDown(root);
    Path filler = root.resolveSibling("filler");
    FailingDisk.fill(filler);

    assertThatThrownBy(() -> TFileSystem.open(root)).hasMessageContainingAll("space", "SALVAGE");
    try (FileSystem fs = TFileSystem.open(root, SALVAGE)) {
      assertThat(Files.readString(fs.getPath("b/file"))).isEqualTo("b/file");
    }

    Files.delete(filler);
    Files.move(Trees.keptJournal(root), root.resolve(".opaline/journal"));
    TFileSystem.open(root).close();
    assertThat(Trees.of(root)).isEqualTo(committed);
  }

  @ParameterizedTest
  @ValueSource(strings = {"+i", "+a"})
  void changeThatAnAttributeForbidsIsRolledBack(String attribute) throws Exception {
    Path root = make("ext4");
    Files.createDirectory(root.resolve("empty"));
    for (String name : List.of("x", "b", "empty")) {
      run("chattr", attribute, root.resolve(name).toString());
    }
    var mine = PosixFilePermissions.fromString("rw-------");

    try (FileSystem fs = TFileSystem.open(root)) {
      Path x = fs.getPath("x");
      assertRolledBack(fs, "x", () -> Files.delete(x));
      assertRolledBack(fs, "x", () -> Files.writeString(x, "new"));
      assertRolledBack(fs, "x", () -> Files.setPosixFilePermissions(x, mine));
      assertRolledBack(fs, "x", () -> Files.setLastModifiedTime(x, FileTime.fromMillis(0)));
      assertRolledBack(fs, "file", () -> Files.delete(fs.getPath("b/file")));
      assertRolledBack(fs, "empty", () -> Files.delete(fs.getPath("empty")));
      assertRolledBack(
          fs,
          "x",
          () -> {
            Files.delete(fs.getPath("a/log")); // after which no move could be taken back
            Files.move(x, fs.getPath("moved"));
          });
    }
    assertThat(Trees.contents(root)).containsEntry("x", "x").containsKeys("a/log", "b/file");
  }
}
