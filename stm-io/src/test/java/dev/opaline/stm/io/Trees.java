package dev.opaline.stm.io;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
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
    Map<String, String> tree = new TreeMap<>();
    try (Stream<Path> all = Files.walk(root)) {
      for (Path path : all.skip(1).toList()) {
        String name = root.relativize(path).toString();
        if (!name.startsWith(".opaline")) {
          String mode = PosixFilePermissions.toString(Files.getPosixFilePermissions(path));
          tree.put(name, mode + " " + (Files.isDirectory(path) ? "/" : show(path)));
        }
      }
    }
    return tree;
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
}
