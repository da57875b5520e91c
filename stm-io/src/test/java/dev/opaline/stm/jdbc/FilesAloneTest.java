package dev.opaline.stm.jdbc;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.ChildJvm;
import dev.opaline.stm.io.TFileSystem;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FilesAloneTest {
  @Test
  void filesNeedNoJdbc(@TempDir Path folder) throws Exception {
    assertThat(
            ChildJvm.run(
                Program.class,
                "--limit-modules=java.base,jdk.jfr,jdk.unsupported",
                "-Dfolder=" + folder))
        .isEqualTo("false");
    assertThat(folder.resolve("a")).hasContent("saved");
  }

  public static final class Program {
    public static void main(String[] args) throws IOException {
      try (FileSystem files = TFileSystem.open(Path.of(System.getProperty("folder")))) {
        atomic(() -> Files.writeString(files.getPath("a"), "saved"));
      }
      System.out.println(ModuleLayer.boot().findModule("java.sql").isPresent());
    }
  }
}
