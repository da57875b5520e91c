package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Several threads commit until the process is killed or the power fails, at a random call of the
 * disk. Then something harmless may happen to the folder, and its recovery may be cut short too.
 * Each commit that has returned must be there, and each must be whole.
 */
class RandomCrashTest {
  private static final int THREADS = 3;
  private static final int MOST_CALLS = 500;

  private enum Crash {
    KILL,
    /** The disk comes back at the same path, and the machine has stayed up. */
    LOSS_OF_POWER
  }

  private enum Meanwhile {
    NOTHING,
    TOUCH,
    CHOWN,
    COPY
  }

  @TempDir Path temp;

  static IntStream seeds() {
    return IntStream.range(0, Integer.getInteger("crashes", 48));
  }

  @ParameterizedTest
  @MethodSource("seeds")
  void eachCommitThatHasReturnedIsThereAndEachIsWhole(int seed) throws IOException {
    Random random = new Random(seed * 0x9E3779B97F4A7C15L);
    Crash crash = Crash.values()[seed % 2];
    Meanwhile meanwhile = Meanwhile.values()[seed / 2 % 4];
    Path root = Files.createDirectory(temp.resolve("root"));
    for (int thread = 0; thread < THREADS; thread++) {
      start(root, thread);
    }
    TFileSystem.open(root, NO_SYNC).close();

    AtomicIntegerArray returned = new AtomicIntegerArray(THREADS);
    PowerDisk disk = new PowerDisk(root);
    FileSystem fs = disk.openFolder(root, Duration.ofMillis(random.nextBoolean() ? 5 : 60_000));
    dieAfter(disk, random.nextInt(MOST_CALLS));
    inParallel(THREADS, thread -> commitUntilKilled(fs.getPath("/"), thread, seed, returned));
    Trees.untilKilled(fs::close);
    end(crash, disk, root, random);

    Path folder = meddle(meanwhile, root);
    if (random.nextBoolean()) {
      PowerDisk again = new PowerDisk(folder);
      dieAfter(again, random.nextInt(60));
      Trees.untilKilled(() -> again.openFolder(folder).close());
      end(crash, again, folder, random);
    }
    TFileSystem.open(folder, NO_SYNC).close();

    for (int thread = 0; thread < THREADS; thread++) {
      check(folder, thread, seed, returned.get(thread), crash + ", " + meanwhile);
    }
  }

  private static void dieAfter(PowerDisk disk, int calls) {
    AtomicInteger left = new AtomicInteger(calls);
    disk.watcher =
        (call, path) -> {
          int now = left.getAndDecrement();
          if (now == 0 && call.equals("write") && Files.exists(path)) {
            touch(path); // the kernel sets the time before it copies the bytes
          }
          if (now <= 0) {
            throw new IOException("killed");
          }
        };
  }

  private static void touch(Path path) throws IOException {
    Files.setLastModifiedTime(path, FileTime.from(Instant.now().plusSeconds(3_600)));
  }

  private void end(Crash crash, PowerDisk disk, Path root, Random random) throws IOException {
    if (crash == Crash.LOSS_OF_POWER) {
      Path image = disk.image(temp, random, random.nextDouble());
      Files.move(root, Files.createTempDirectory(temp, "lost").resolve("root"));
      Files.move(image, root);
    }
  }

  private Path meddle(Meanwhile meanwhile, Path root) throws IOException {
    try (Stream<Path> all = Files.walk(root)) {
      for (Path path : all.filter(each -> !each.toString().contains(".opaline")).toList()) {
        if (meanwhile == Meanwhile.TOUCH) {
          touch(path);
        } else if (meanwhile == Meanwhile.CHOWN) {
          boolean isRoot = System.getProperty("user.name").equals("root");
          Files.setAttribute(path, "unix:uid", isRoot ? 1 : Files.getAttribute(path, "unix:uid"));
        }
      }
    }
    return meanwhile == Meanwhile.COPY ? Trees.copy(root, temp) : root;
  }

  // The commits. Each thread has a folder of its own, and all share a log.

  private static Path start(Path root, int thread) throws IOException {
    Path own = Trees.fill(root.resolve("t" + thread), "patched", "left", "right", "only-0");
    Files.writeString(own.resolve("number"), "0");
    return own;
  }

  private static void commitUntilKilled(
      Path root, int thread, int seed, AtomicIntegerArray returned) {
    Trees.untilKilled(
        () -> {
          for (int number = 1; number < MOST_CALLS; number++) {
            int next = number;
            atomic(() -> change(root, thread, seed, next));
            returned.set(thread, number);
          }
        });
  }

  private static void change(Path root, int thread, int seed, int number) throws IOException {
    Random random = new Random(List.of(seed, thread, number).hashCode() * 0x9E3779B97F4A7C15L);
    Path own = root.resolve("t" + thread);
    Files.writeString(own.resolve("number"), String.valueOf(number));
    Files.writeString(own.resolve("text"), (number + " ").repeat(random.nextInt(4_000)));
    Files.writeString(own.resolve("patched"), "#" + number, WRITE);
    Files.writeString(root.resolve("log"), thread + " " + number + "\n", CREATE, APPEND);
    Files.delete(own.resolve("only-" + (number - 1)));
    Files.writeString(own.resolve("only-" + number), "made by " + number);
    switch (random.nextInt(12)) {
      case 0 -> {
        Files.move(own.resolve("left"), own.resolve("spare"));
        Files.move(own.resolve("right"), own.resolve("left"));
        Files.move(own.resolve("spare"), own.resolve("right"));
      }
      case 1, 2 -> Trees.fill(own, "folder-" + number + "/inner");
      case 3, 4 -> {
        Files.delete(own.resolve("left"));
        Files.writeString(own.resolve("left"), "anew by " + number);
      }
      default -> {}
    }
  }

  private void check(Path root, int thread, int seed, int returned, String what)
      throws IOException {
    Map<String, String> found = Trees.contents(root.resolve("t" + thread));
    List<Map<String, String>> versions = new ArrayList<>();
    Path plain = Files.createTempDirectory(temp, "plain");
    Path own = start(plain, thread);
    for (int number = 1; number <= returned + 1; number++) {
      if (number == returned + 1) {
        versions.add(Trees.contents(own));
      }
      change(plain, thread, seed, number);
    }
    versions.add(Trees.contents(own));
    assertThat(found).as("%s: thread %d after %d commits", what, thread, returned).isIn(versions);

    Path log = root.resolve("log");
    List<String> lines = Files.exists(log) ? Files.readAllLines(log) : List.of();
    assertThat(lines).as(what).allMatch(line -> line.matches("\\d \\d+"));
    assertThat(lines.stream().filter(line -> line.startsWith(thread + " ")))
        .as(what)
        .containsExactlyElementsOf(
            IntStream.rangeClosed(1, returned + versions.indexOf(found))
                .mapToObj(number -> thread + " " + number)
                .toList());
  }
}
