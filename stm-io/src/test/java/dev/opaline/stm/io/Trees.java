package dev.opaline.stm.io;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Block;
import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;

/** Whole trees of files, as values. */
final class Trees {
  private Trees() {}

  /** Each path below the root, with its permissions and content, without the library's folder. */
  static Map<String, String> of(Path root) throws IOException {
    Map<String, String> tree = contents(root);
    for (Map.Entry<String, String> entry : tree.entrySet()) {
      var mode = Files.getPosixFilePermissions(root.resolve(entry.getKey()));
      entry.setValue(PosixFilePermissions.toString(mode) + " " + entry.getValue());
    }
    return tree;
  }

  /** Like {@link #of}, without the permissions. */
  static Map<String, String> contents(Path root) throws IOException {
    Map<String, String> tree = new TreeMap<>();
    try (Stream<Path> all = Files.walk(root)) {
      for (Path path : all.skip(1).toList()) {
        String name = root.relativize(path).toString().replace('\\', '/');
        if (!name.equals(".opaline") && !name.startsWith(".opaline/")) {
          tree.put(name, Files.isDirectory(path) ? "/" : show(path));
        }
      }
    }
    return tree;
  }

  /** What recovery has kept aside, by the paths that its index names. */
  static Map<String, String> kept(Path root) throws IOException {
    Map<String, String> kept = new TreeMap<>();
    Path index = root.resolve(".opaline/kept/index.txt");
    for (String line : Files.exists(index) ? Files.readAllLines(index) : List.<String>of()) {
      Path file = root.resolve(line.substring(line.lastIndexOf("; see ") + 6));
      String path = line.substring(line.indexOf(' ') + 1, line.indexOf(": "));
      kept.merge(
          path,
          Files.isDirectory(file) ? contents(file).toString() : show(file),
          (a, b) -> a + "," + b);
    }
    return kept;
  }

  static Path copy(Path root, Path parent) throws IOException {
    Path copy = Files.createTempDirectory(parent, "copy");
    try (Stream<Path> all = Files.walk(root)) {
      for (Path path : all.skip(1).toList()) {
        Files.copy(path, copy.resolve(root.relativize(path)));
      }
    }
    return copy;
  }

  private static String show(Path file) throws IOException {
    byte[] bytes = Files.readAllBytes(file);
    return bytes.length < 100
        ? new String(bytes, UTF_8)
        : bytes.length + "#" + Arrays.hashCode(bytes);
  }

  /** Makes files that hold their own names, and their folders. */
  static Path fill(Path root, String... names) throws IOException {
    for (String name : names) {
      Files.createDirectories(root.resolve(name).getParent());
      Files.writeString(root.resolve(name), name);
    }
    return root;
  }

  /** What the library's folder holds. */
  static List<String> home(Path root) throws IOException {
    try (Stream<Path> all = Files.list(root.resolve(".opaline"))) {
      return all.map(path -> path.getFileName().toString()).sorted().toList();
    }
  }

  static boolean journalIsEmpty(Path root) {
    return root.resolve(".opaline/journal").toFile().length() == 12;
  }

  /** The one journal that salvaging has moved aside. */
  static Path keptJournal(Path root) throws IOException {
    try (Stream<Path> all = Files.walk(root.resolve(".opaline"))) {
      List<Path> found = all.filter(path -> path.toString().endsWith("-found-journal")).toList();
      assertThat(found).hasSize(1);
      return found.get(0);
    }
  }

  static FileSystem openOnTheRealDisk(Path root, Duration checkpointDelay) throws IOException {
    return Provider.open(root, new Disk(true), false, checkpointDelay);
  }

  /** Runs steps whose disk may die under them; what counts is the state that they leave. */
  static void untilKilled(Block<IOException> steps) {
    try {
      steps.execute();
    } catch (IOException | StmException | PostCommitException e) {
      // The disk has died.
    }
  }
}
