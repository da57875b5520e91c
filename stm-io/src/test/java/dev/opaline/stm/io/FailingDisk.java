package dev.opaline.stm.io;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.List;

/**
 * A real file system in a folder, which can be made to fail. A property names the script for that.
 */
public record FailingDisk(Path folder) {
  public static void run(String... command) throws Exception {
    Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
    String output = new String(process.getInputStream().readAllBytes(), UTF_8);
    assertThat(process.waitFor()).as("%s: %s", List.of(command), output).isZero();
  }

  /** Returns where it is mounted. */
  public Path make(String type) throws Exception {
    run(System.getProperty("failing.disk"), "make", folder.toString(), type);
    return folder.resolve("disk");
  }

  public void act(String action) throws Exception {
    run(System.getProperty("failing.disk"), action, folder.toString());
  }

  /** Writes to a file until the disk is full. */
  public static void fill(Path filler) throws Exception {
    run("sh", "-c", "for i in 1 2 3; do cat /dev/zero >>\"$0\"; sync -f \"$0\"; done", "" + filler);
  }
}
