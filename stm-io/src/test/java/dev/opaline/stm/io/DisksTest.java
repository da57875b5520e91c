package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.io.OpenFolder.assertRolledBack;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import java.io.IOException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Real disks, which {@code .ci/try-disks} mounts under the folder that the property names. In
 * {@code tree} it has an exFAT disk, a small tmpfs, bind mounts and a folder with an access list.
 */
@EnabledIfSystemProperty(named = "disks", matches = ".+")
class DisksTest {
  private final Path disks = Path.of(System.getProperty("disks"));
  private final Path tree = disks.resolve("tree");

  private Path onExfat() throws IOException {
    return Files.createTempDirectory(tree.resolve("exfat"), "root");
  }

  @AfterEach
  void everythingOpensAndNothingIsLeftBehind() throws IOException {
    TFileSystem.open(tree).close();
    assertThat(Trees.home(tree)).containsExactly("journal", "lock");
    try (Stream<Path> all = Files.walk(tree)) {
      assertThat(all.map(Path::toString)).noneMatch(path -> path.contains(".opaline-tmp-"));
    }
  }

  @Test
  void exfatTakesTwoSpellingsForOneName() throws IOException {
    SpellingsTest.assertRenamesAndCountsEachFileOnce(onExfat());
  }

  @Test
  void callsOnExfatGiveTheResultsOfTheDefaultFileSystem(@TempDir Path temp) throws IOException {
    DifferentialTest.compare(onExfat(), temp, 6, false);
  }

  @Test
  void nameThatExfatForbidsIsRolledBack() throws IOException {
    for (Path root : List.of(onExfat(), tree)) {
      try (FileSystem fs = TFileSystem.open(root)) {
        Path bad = fs.getPath(root.equals(tree) ? "exfat" : "", "12:30.log");
        assertRolledBack(fs, "12:30.log", () -> Files.writeString(bad, ""));
        assertRolledBack(fs, "12:30.log", () -> Files.writeString(bad, "", CREATE, APPEND));
        assertRolledBack(fs, "12:30.log", () -> Files.createDirectory(bad));
        assertRolledBack(fs, "12:30.log", () -> Files.move(fs.getPath("works"), bad));
      }
    }
  }

  @Test
  void diskWithoutOwnersTakesCopiesAndRefusesPermissionsInTime() throws IOException {
    try (FileSystem fs = TFileSystem.open(onExfat())) {
      Path copy = Files.copy(Files.writeString(fs.getPath("x"), "text"), fs.getPath("copy"));
      assertThat(Files.readString(copy)).isEqualTo("text");

      assumeFalse(System.getProperty("user.name").equals("root"));
      var mine = PosixFilePermissions.fromString("rw-------");
      assertRolledBack(
          fs,
          "permissions",
          () -> Files.setPosixFilePermissions(Files.createFile(fs.getPath("new")), mine));
    }
  }

  @Test
  void diskUnderTheRootThatIsFullOrOutOfInodesRollsBack() throws IOException {
    try (FileSystem fs = TFileSystem.open(tree)) {
      Path file = Files.writeString(fs.getPath("tmpfs/file"), "text");

      assertRolledBack(fs, "space", () -> Files.write(file, new byte[3 << 20]));
      assertRolledBack(fs, "space", () -> Files.write(file, new byte[3 << 20], APPEND));
      assertRolledBack(fs, "space", () -> Files.write(fs.getPath("tmpfs/new"), new byte[3 << 20]));
      assertRolledBack(
          fs,
          "space",
          () -> {
            for (int i = 0; i < 70; i++) {
              Files.createFile(fs.getPath("tmpfs/empty" + i));
            }
          });
      assertThat(Files.getFileStore(file).getTotalSpace()).isLessThan(3 << 20);
    }
  }

  @Test
  void fileThatIsMountedByItselfFromASmallDiskRollsBack() throws IOException {
    try (FileSystem fs = TFileSystem.open(tree)) {
      Path file = Files.writeString(fs.getPath("small file"), "text");

      assertRolledBack(fs, "space", () -> Files.write(file, new byte[3 << 20]));
      assertRolledBack(fs, "space", () -> Files.write(file, new byte[3 << 20], APPEND));
    }
    assertThat(tree.resolve("small file")).hasContent("text");
  }

  @Test
  void copiesInAFolderWithAnAccessListGetWhatPlainOnesDo() throws IOException {
    Path shared = Files.createTempDirectory(tree.resolve("shared"), "own");
    FilesTest.assertCopiesGetTheModesOfPlainOnes(shared);
  }

  @Test
  void mountPointIsNeitherReplacedNorRemoved() throws IOException {
    try (FileSystem fs = TFileSystem.open(tree)) {
      Path bound = fs.getPath("bound file");

      assertRolledBack(
          fs,
          "mount point",
          () -> Files.move(Files.writeString(fs.getPath("draft"), ""), bound, REPLACE_EXISTING));
      assertRolledBack(fs, "mount point", () -> Files.delete(bound));
      assertRolledBack(
          fs, "mount point", () -> Files.move(fs.getPath("tmpfs"), fs.getPath("moved")));
      Files.writeString(bound, "in place");
    }
    assertThat(tree.resolve("bound file")).hasContent("in place");
  }

  @ParameterizedTest
  @ValueSource(strings = {"tmpfs", "exfat", "bound"})
  void filesMoveWithinAndBetweenDisksUnderTheRoot(String disk) throws IOException {
    Path place =
        Trees.fill(
            Files.createTempDirectory(tree.resolve(disk), "place"),
            "x",
            "y",
            "a/log",
            "a/deep/file",
            "b/file");
    try (FileSystem fs = TFileSystem.open(tree)) {
      Path ours = fs.getPath(tree.relativize(place).toString());

      atomic(() -> Scenario.RENAMES.steps.run(ours));
      Path away = Files.move(ours.resolve("x"), fs.getPath("away"), REPLACE_EXISTING);
      assertThatThrownBy(() -> Files.move(away, ours.resolve("back"), ATOMIC_MOVE))
          .isInstanceOf(AtomicMoveNotSupportedException.class);
      if (disk.equals("exfat") && !System.getProperty("user.name").equals("root")) {
        // A move must keep the time, which only root may set there; the JDK fails likewise.
        assertThatThrownBy(() -> Files.move(away, ours.resolve("back")))
            .hasMessageContaining("time");
        Files.copy(away, ours.resolve("back"));
      } else {
        Files.move(away, ours.resolve("back"));
      }
    }

    assertThat(Trees.contents(place))
        .containsAllEntriesOf(
            Map.of("back", "y", "y", "x", "b/file", "a/deep/file", "new/a/log", "a/log more"))
        .hasSize(7);
  }

  @Test
  void moveOnADiskUnderTheRootIsWholeAfterAKillAtAnyStep() throws IOException {
    AtomicInteger left = new AtomicInteger(-1);
    for (int step = 0; left.get() < 0; step++) {
      Path place = Trees.fill(Files.createTempDirectory(tree.resolve("bound"), "place"), "x", "y");
      WatchedDisk disk = new WatchedDisk();
      FileSystem fs = disk.openFolder(tree);
      Path ours = fs.getPath(tree.relativize(place).toString());
      left.set(step);
      disk.watcher =
          (call, path) -> {
            if (left.decrementAndGet() < 0) {
              throw new IOException("killed");
            }
          };
      Trees.untilKilled(() -> Files.move(ours.resolve("x"), ours.resolve("y"), REPLACE_EXISTING));
      Trees.untilKilled(fs::close);

      TFileSystem.open(tree).close();

      assertThat(Trees.contents(place)).isIn(Map.of("x", "x", "y", "y"), Map.of("y", "x"));
    }
  }

  @Test
  void largeFileInheritsWhatASmallOneDoes() throws IOException {
    Path shared =
        Files.createTempDirectory(
            tree.resolve("shared"),
            "own",
            PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwxrwx---")));
    Path plain = Files.createFile(shared.resolve("plain"));
    try (FileSystem fs = TFileSystem.open(tree)) {
      Path large = fs.getPath(tree.relativize(shared).toString(), "large");
      atomic(() -> Files.write(large, new byte[2 << 20]));
    }

    assertThat(Files.getPosixFilePermissions(plain))
        .isEqualTo(PosixFilePermissions.fromString("rw-rw----"));
    assertThat(Files.readAttributes(shared.resolve("large"), "unix:gid,mode"))
        .isEqualTo(Files.readAttributes(plain, "unix:gid,mode"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void folderOnAFullDiskOpensSoThatRoomCanBeMade(boolean usedBefore) throws IOException {
    Path root = Trees.fill(Files.createTempDirectory(disks.resolve("full"), "root"), "x");
    if (usedBefore) {
      TFileSystem.open(root).close();
    }
    assertThatThrownBy(() -> Files.write(root.resolve("big"), new byte[2 << 20]))
        .hasMessageContaining("space");

    try (FileSystem fs = TFileSystem.open(root)) {
      assertThatThrownBy(() -> Files.writeString(fs.getPath("new"), "text"))
          .hasMessageContaining("space");
      assertThat(Files.readString(fs.getPath("x"))).isEqualTo("x");
      Files.delete(fs.getPath("big"));
      Files.writeString(fs.getPath("new"), "text");
    }

    assertThat(Trees.contents(root)).containsOnlyKeys("x", "new");
  }

  /** The script runs this as root first, and then as the user who owns the folder. */
  @Test
  void folderThatRootHasOpenedStaysItsOwners() throws IOException {
    Path root = disks.resolve("of the user");
    try (FileSystem fs = TFileSystem.open(root)) {
      Files.writeString(fs.getPath(System.getProperty("user.name")), "was here");
    }

    for (String own : List.of(".opaline", ".opaline/lock", ".opaline/journal")) {
      assertThat(Files.getOwner(root.resolve(own))).isEqualTo(Files.getOwner(root));
    }
  }
}
