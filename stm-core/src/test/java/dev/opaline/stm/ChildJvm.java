package dev.opaline.stm;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Runs a test's {@code main} in a JVM of its own, for what needs flags or a small heap. */
public final class ChildJvm {
  private ChildJvm() {}

  /** Returns what it printed, and fails unless it exits normally within 90 seconds. */
  public static String run(Class<?> main, String... flags) throws Exception {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of(flags));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    Path output = Files.createTempFile("child-jvm", ".txt");
    Process process =
        new ProcessBuilder(command)
            .redirectErrorStream(true)
            .redirectOutput(output.toFile())
            .start();
    try {
      boolean ended = process.waitFor(90, TimeUnit.SECONDS);
      String printed = Files.readString(output);
      assertThat(ended && process.exitValue() == 0).as(printed).isTrue();
      return printed.strip();
    } finally {
      process.destroyForcibly();
      Files.delete(output);
    }
  }
}
