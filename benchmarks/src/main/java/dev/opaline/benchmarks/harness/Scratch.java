package dev.opaline.benchmarks.harness;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.stream.Stream;

/** Folders to measure in. They lie under {@code java.io.tmpdir}, which must be on a real disk. */
public final class Scratch {
  private Scratch() {}

  public static Path create() throws IOException {
    return Files.createTempDirectory("opaline-benchmark");
  }

  public static void delete(Path folder) throws IOException {
    try (Stream<Path> all = Files.walk(folder)) {
      for (Path path : all.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(path);
      }
    }
  }
}
