package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;

import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Arrays;
import java.util.Map;

/** Commits to crash in. Each starts from {@link #before}. */
@SuppressWarnings("ImmutableEnumChecker") // the steps keep no state
enum Scenario {
  /** Only what the journal can repeat. */
  ORDINARY(
      root -> {
        Files.writeString(root.resolve("a/log"), " more", APPEND);
        Files.writeString(root.resolve("x"), "new x");
        Files.delete(root.resolve("y"));
        Files.writeString(Files.createDirectory(root.resolve("y")).resolve("inner"), "inner");
      }),

  /** A swap, a move between folders and into a new one, and a write inside a moved folder. */
  RENAMES(
      root -> {
        Files.move(root.resolve("x"), root.resolve("spare"));
        Files.move(root.resolve("y"), root.resolve("x"));
        Files.move(root.resolve("spare"), root.resolve("y"));
        Files.move(root.resolve("a/deep/file"), root.resolve("b/file"), REPLACE_EXISTING);
        Files.delete(root.resolve("a/deep"));
        Files.move(root.resolve("a"), Files.createDirectory(root.resolve("new")).resolve("a"));
        Files.writeString(root.resolve("new/a/log"), " more", APPEND);
      }),

  /** A file that is moved into place, and permissions that forbid a second write. */
  LARGE_AND_READ_ONLY(
      root -> {
        byte[] bytes = new byte[1 << 20];
        Arrays.fill(bytes, (byte) 7);
        Files.write(root.resolve("b/large"), bytes);
        Files.writeString(root.resolve("x"), "final");
        Files.setPosixFilePermissions(
            root.resolve("x"), PosixFilePermissions.fromString("r--r-----"));
      });

  interface Steps {
    void run(Path root) throws IOException;
  }

  final Steps steps;

  Scenario(Steps steps) {
    this.steps = steps;
  }

  static Path before(Path parent) throws IOException {
    Path root = Files.createTempDirectory(parent, "root");
    return Trees.fill(root, "x", "y", "a/log", "a/deep/file", "b/file");
  }

  /** The tree that the default file system makes of it. */
  Map<String, String> after(Path parent) throws IOException {
    Path root = before(parent);
    steps.run(root);
    return Trees.of(root);
  }

  void commit(FileSystem fs) throws IOException {
    atomic(() -> steps.run(fs.getPath("/")));
  }
}
