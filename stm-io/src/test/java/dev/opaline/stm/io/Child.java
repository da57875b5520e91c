package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;

/** A JVM that opens a folder, perhaps commits, and perhaps halts on the way. */
final class Child {
  static final int HALTED = 9;

  record Exit(int status, String output) {}

  private Child() {}

  static Exit run(String locale, Object... args) throws IOException, InterruptedException {
    return runIn(locale, Child.class, args);
  }

  static Exit run(Class<?> main, Object... args) throws IOException, InterruptedException {
    return runIn("C", main, args);
  }

  private static Exit runIn(String locale, Class<?> main, Object[] args)
      throws IOException, InterruptedException {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(List.of("-Xmx128m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"));
    command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
    Stream.of(args).map(Object::toString).forEach(command::add);
    var builder = new ProcessBuilder(command).redirectErrorStream(true);
    builder.environment().put("LC_ALL", locale);
    Process process = builder.start();
    try {
      assertThat(process.waitFor(90, SECONDS)).isTrue();
      return new Exit(
          process.exitValue(), new String(process.getInputStream().readAllBytes(), UTF_8));
    } finally {
      process.destroyForcibly();
    }
  }

  /** The arguments are the folder, what to do, and the change of the disk to halt before. */
  public static void main(String[] args) throws IOException {
    WatchedDisk disk = new WatchedDisk();
    AtomicInteger left = new AtomicInteger(args.length > 2 ? Integer.parseInt(args[2]) : -1);
    WatchedDisk.Watcher halter =
        (call, path) -> {
          // To a kill, the calls that change nothing are no steps.
          if (!Set.of("open", "read", "sync").contains(call) && left.getAndDecrement() == 0) {
            Runtime.getRuntime().halt(HALTED);
          }
        };
    if (args[1].equals("open")) {
      disk.watcher = halter;
    }
    try (FileSystem fs = disk.openFolder(Path.of(args[0]))) {
      disk.watcher = halter;
      switch (args[1]) {
        case "open" -> System.out.println("opened");
        case "gibibyte" -> writeGibibyte(fs.getPath("big"));
        case "paths" -> {
          for (int i = 0; i < 600_000; i++) {
            assertThat(Files.exists(fs.getPath("never-there-" + i + "x".repeat(100)))).isFalse();
          }
        }
        default -> Scenario.valueOf(args[1]).commit(fs);
      }
    }
  }

  private static void writeGibibyte(Path file) throws IOException {
    byte[] block = new byte[1 << 20];
    atomic(
        () -> {
          try (OutputStream out = Files.newOutputStream(file)) {
            for (int i = 0; i < 1 << 10; i++) {
              out.write(block);
            }
          }
        });
  }
}
