package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Disks that take two spellings for one name. */
class SpellingsTest {
  static void assertRenamesAndCountsEachFileOnce(Path folder) throws IOException {
    Files.writeString(folder.resolve("readme"), "text");
    try (FileSystem fs = TFileSystem.open(folder)) {
      atomic(
          () -> {
            assertThat(Files.exists(fs.getPath("README"))).isTrue();
            Files.move(fs.getPath("readme"), fs.getPath("README"), REPLACE_EXISTING);
            Files.writeString(fs.getPath("New"), "1");
            Files.writeString(fs.getPath("NEW"), "2", APPEND);
            assertThatThrownBy(() -> Files.createFile(fs.getPath("new")))
                .isInstanceOf(FileAlreadyExistsException.class);
            assertThat(Trees.contents(fs.getPath(""))).containsOnlyKeys("README", "New");
          });
      assertThat(
              OpenFolder.conflict(
                  () -> Files.readString(fs.getPath("new")),
                  () -> Files.writeString(fs.getPath("nEW"), "3", APPEND)))
          .isTrue();
      try (OutputStream out = Files.newOutputStream(fs.getPath("ReadMe"), APPEND)) {
        out.write('!');
        Files.move(fs.getPath("readME"), fs.getPath("Moved"));
      }
    }
    TFileSystem.open(folder).close();

    assertThat(Trees.contents(folder)).isEqualTo(Map.of("Moved", "text!", "New", "123"));
  }

  @Test
  void onWindowsAndMacOs() throws IOException {
    for (Configuration system : List.of(Configuration.windows(), Configuration.osX())) {
      try (FileSystem disk = Jimfs.newFileSystem(system)) {
        assertRenamesAndCountsEachFileOnce(Files.createDirectory(disk.getPath("data")));
      }
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void diskThatTellsCaseApartKeepsBoth(@TempDir Path folder) throws IOException {
    try (FileSystem fs = TFileSystem.open(Trees.fill(folder, "old"), NO_SYNC)) {
      atomic(() -> Trees.fill(fs.getPath("/"), "OLD", "new", "NEW", "new."));
    }

    assertThat(Trees.contents(folder))
        .hasSize(5)
        .allSatisfy((name, text) -> assertThat(text).isEqualTo(name));
  }

  @Test
  void pathOnAnotherDriveIsRefused() throws IOException {
    try (FileSystem disk =
            Jimfs.newFileSystem(
                Configuration.windows().toBuilder().setRoots("C:\\", "D:\\").build());
        FileSystem fs = TFileSystem.open(disk.getPath("C:\\data"))) {
      for (OpenOption how : List.of(WRITE, APPEND)) {
        assertThatThrownBy(() -> Files.writeString(fs.getPath("D:\\other.txt"), "", CREATE, how))
            .isInstanceOf(AccessDeniedException.class);
      }
      Files.writeString(fs.getPath("C:\\own.txt"), "text");

      assertThat(Trees.contents(disk.getPath("C:\\data"))).containsOnlyKeys("own.txt");
    }
  }
}
