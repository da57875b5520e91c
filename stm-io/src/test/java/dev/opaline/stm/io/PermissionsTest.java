package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeFalse;

import dev.opaline.stm.Block;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Permissions, which bind only an ordinary user. */
class PermissionsTest extends OpenFolder {
  @BeforeEach
  void notAsRoot() {
    assumeFalse(System.getProperty("user.name").equals("root"));
  }

  private static Path chmod(Path path, String mode) throws IOException {
    return Files.setPosixFilePermissions(path, PosixFilePermissions.fromString(mode));
  }

  @Test
  void folderThatCannotBeReadTakesAndLosesFiles() throws IOException {
    fs.close();
    fs = TFileSystem.open(folder);
    chmod(folder.resolve("b"), "-wx-wx-wx");

    write("b/new", "text");
    Files.write(fs.getPath("b/large"), new byte[2 << 20]);
    Files.move(fs.getPath("b/new"), fs.getPath("b/moved"));
    Files.delete(fs.getPath("b/file"));

    assertThatThrownBy(() -> list("b")).isInstanceOf(AccessDeniedException.class);
    assertThat(Trees.contents(chmod(folder.resolve("b"), "rwx------")))
        .containsOnlyKeys("moved", "large");
  }

  @Test
  void blockMayUseTheRightsThatItGivesItself() throws IOException {
    chmod(folder.resolve("x"), "---------");
    chmod(folder.resolve("a/deep"), "r-x------");
    chmod(folder.resolve("a"), "---------");
    Block<IOException> block =
        () -> {
          assertThatThrownBy(() -> read("x")).isInstanceOf(AccessDeniedException.class);
          chmod(fs.getPath("x"), "rw-------");
          write("x", read("x") + "!");
          chmod(fs.getPath("a"), "rwx------");
          assertThat(list("a")).hasSize(2);
          chmod(fs.getPath("a/deep"), "rwx------");
          Files.move(fs.getPath("a/deep/file"), fs.getPath("a/file"));
          chmod(fs.getPath("a/deep"), "r-x------");
        };

    tryAtomic(
        () -> {
          block.execute();
          abort(1);
        });
    assertThat(Files.getPosixFilePermissions(folder.resolve("x"))).isEmpty();
    assertThat(Files.getPosixFilePermissions(folder.resolve("a"))).isEmpty();
    atomic(block);

    assertThat(Trees.of(folder))
        .containsEntry("x", "rw------- x!")
        .containsEntry("a/deep", "r-x------ /")
        .containsKey("a/file");
  }

  @Test
  void rightsThatWereOnLoanWhenTheProcessDiedAreTakenBack() throws IOException {
    fs.close();
    chmod(folder.resolve("x"), "-w-------");
    WatchedDisk disk = new WatchedDisk();
    List<Path> copies = new ArrayList<>();
    fs = disk.openFolder(folder);
    disk.watcher =
        (call, path) -> {
          if (call.equals("read")) {
            copies.add(Trees.copy(folder, temp));
          }
        };
    tryAtomic(() -> abort(Files.readString(chmod(fs.getPath("x"), "rw-------")).length()));

    TFileSystem.open(copies.get(0)).close();

    assertThat(Files.getPosixFilePermissions(copies.get(0).resolve("x")))
        .isEqualTo(PosixFilePermissions.fromString("-w-------"));
  }

  @Test
  void streamMayFillAFileThatItMakesReadOnly() throws IOException {
    var readOnly =
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("r--------"));
    try (FileChannel channel =
        FileChannel.open(fs.getPath("new"), Set.of(CREATE_NEW, WRITE), readOnly)) {
      channel.write(ByteBuffer.wrap("text".getBytes(UTF_8)));
    }

    assertThat(Trees.of(folder)).containsEntry("new", "r-------- text");
  }

  @Test
  void whatTheDiskForbidsIsRolledBack() throws IOException {
    assertRolledBack(
        fs,
        "/x",
        () -> {
          write("x", "new");
          chmod(folder.resolve("x"), "r--------");
        });
    assertRolledBack(
        fs,
        "/y",
        () -> {
          Files.writeString(fs.getPath("y"), "more", APPEND);
          chmod(folder.resolve("y"), "r--------");
        });
    assertRolledBack(
        fs,
        "/b",
        () -> {
          Files.writeString(fs.getPath("b/log"), "new", CREATE, APPEND);
          chmod(folder.resolve("b"), "r-x------");
        });
  }
}
