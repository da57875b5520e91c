package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class AsyncFilesTest {
  @Test
  void aBlockThatWaitsForAFileSurvivesAGarbageCollection(@TempDir Path folder) throws IOException {
    try (FileSystem files = TFileSystem.open(folder)) {
      Path file = files.getPath("later");
      CompletableFuture<String> seen =
          atomicAsync(
                  Runnable::run,
                  () -> {
                    await(Files.exists(file));
                    return Files.readString(file);
                  })
              .thenApply(String::strip);
      System.gc();
      atomic(() -> Files.writeString(file, "here"));

      assertThat(seen).isCompletedWithValue("here");
    }
  }
}
