package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Attempt;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.CopyOption;
import java.nio.file.FileSystem;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Seeded sequences of calls give the same results, and the same tree, as on the default system. */
class DifferentialTest {
  @TempDir Path temp;

  private Random random;
  private Path ours;
  private Path theirs;

  private interface Call {
    Object on(Path root) throws IOException;
  }

  @Test
  void randomCallsAloneInBlocksAndInUndoneBlocks() throws IOException {
    for (int seed = 0; seed < 60; seed++) {
      random = new Random(seed);
      theirs = Files.createDirectory(temp.resolve("theirs" + seed));
      Path folder = temp.resolve("ours" + seed);
      try (FileSystem fs = TFileSystem.open(folder, NO_SYNC)) {
        ours = fs.getPath("/");
        for (int round = 0; round < 25; round++) {
          Map<String, String> before = Trees.of(folder);
          if (random.nextInt(4) == 0) {
            calls(5);
          } else {
            atomic(
                () -> {
                  calls(random.nextInt(20));
                  assertThat(Trees.of(ours)).isEqualTo(Trees.of(theirs));
                  assertThat(Trees.of(folder)).isEqualTo(before);
                });
          }
          assertThat(Trees.of(folder)).as("seed %d", seed).isEqualTo(Trees.of(theirs));
          assertThat(Trees.home(folder)).containsExactly("journal", "lock");
        }
      }
    }
  }

  private void calls(int count) {
    for (int i = 0; i < count; i++) {
      if (random.nextInt(10) == 0) {
        Attempt undone =
            tryAtomic(
                () -> {
                  IntStream.range(0, 4).forEach(k -> outcome(pick(random.nextInt(16)), ours));
                  abort(1);
                });
        assertThat(undone.code()).isEqualTo(1);
      }
      int kind = random.nextInt(16);
      Call call = pick(kind);
      assertThat(outcome(call, ours)).as("call of kind %d", kind).isEqualTo(outcome(call, theirs));
    }
  }

  private static Object outcome(Call call, Path root) {
    try {
      Object result = call.on(root);
      return result instanceof Path path ? root.relativize(path).toString() : result;
    } catch (IOException e) {
      return e.getClass();
    }
  }

  private String name() {
    return IntStream.range(0, 1 + random.nextInt(5) / 2)
        .mapToObj(i -> String.valueOf((char) ('a' + random.nextInt(3))))
        .collect(Collectors.joining("/"));
  }

  /** Newer JDKs report a path through a file as missing, in some calls only. */
  private static Object orMissing(Call call, Path root) throws IOException {
    try {
      return call.on(root);
    } catch (FileSystemException e) {
      if (e instanceof NoSuchFileException
          || String.valueOf(e.getReason()).contains("Not a directory")) {
        return "missing";
      }
      throw e;
    }
  }

  private Call pick(int kind) {
    Call call = pickExact(kind);
    return root -> orMissing(call, root);
  }

  private Call pickExact(int kind) {
    String a = name();
    String b = name();
    byte[] bytes = new byte[random.nextInt(40) == 0 ? 200_000 : random.nextInt(30)];
    random.nextBytes(bytes);
    long seed = random.nextLong();
    CopyOption[] replace =
        random.nextBoolean() ? new CopyOption[] {REPLACE_EXISTING} : new CopyOption[0];
    return switch (kind) {
      case 0 -> root -> Files.write(root.resolve(a), bytes);
      case 1 -> root -> Files.write(root.resolve(a), bytes, CREATE, APPEND);
      case 2 -> root -> Files.write(root.resolve(a), bytes, seed % 2 == 0 ? CREATE_NEW : WRITE);
      case 3, 4 -> root -> Files.createDirectory(root.resolve(a));
      case 5 -> root -> Files.deleteIfExists(root.resolve(a));
      case 6, 7 -> root -> moveUnlessRelated(root.resolve(a), root.resolve(b), replace);
      case 8 -> root -> moveUnlessRelated(root.resolve(a), root.resolve(b), ATOMIC_MOVE);
      case 9 -> root -> Files.copy(root.resolve(a), root.resolve(b), replace);
      case 10 -> root -> Arrays.hashCode(Files.readAllBytes(root.resolve(a)));
      case 11 -> root -> seekAndWrite(root.resolve(a), new Random(seed), bytes);
      case 12 -> root -> swap(root.resolve(a.substring(0, 1)), root.resolve(b.substring(0, 1)));
      case 13 ->
          root -> {
            try (Stream<Path> all = Files.list(root.resolve(a))) {
              return all.map(path -> root.relativize(path).toString()).sorted().toList();
            } catch (NotDirectoryException e) {
              return Files.exists(root.resolve(a)) ? "a file" : "missing";
            }
          };
      case 14 ->
          root ->
              Files.setPosixFilePermissions(
                  root.resolve(a),
                  PosixFilePermissions.fromString(seed % 2 == 0 ? "rwx------" : "rwxrwxr-x"));
      default ->
          root ->
              Files.getLastModifiedTime(
                  Files.setLastModifiedTime(root.resolve(a), FileTime.fromMillis(seed >>> 24)));
    };
  }

  /** The JDK deletes the target before it finds that a folder cannot move into itself. */
  private static Object moveUnlessRelated(Path from, Path to, CopyOption... options)
      throws IOException {
    if (to.startsWith(from) && Files.exists(to)) {
      return "skipped";
    }
    try {
      return Files.move(from, to, options);
    } catch (FileSystemException e) {
      // With two faults at once, systems differ in which they report.
      if (!Files.exists(from) || !Files.isDirectory(to.getParent()) || from.startsWith(to)) {
        return "refused";
      }
      throw e;
    }
  }

  private static Object swap(Path one, Path other) throws IOException {
    if (one.equals(other) || !Files.exists(one) || !Files.exists(other)) {
      return false;
    }
    Path spare = Files.move(one, one.resolveSibling("spare"));
    Files.move(other, one);
    return Files.move(spare, other);
  }

  private static Object seekAndWrite(Path file, Random random, byte[] bytes) throws IOException {
    List<Object> results = new ArrayList<>();
    try (FileChannel channel = FileChannel.open(file, READ, WRITE, CREATE)) {
      for (int i = 0; i < 12; i++) {
        ByteBuffer read = ByteBuffer.allocate(random.nextInt(40));
        switch (random.nextInt(6)) {
          case 0 -> channel.position(random.nextInt(80));
          case 1 -> channel.truncate(random.nextInt(80));
          case 2 -> results.add(channel.write(ByteBuffer.wrap(bytes)));
          case 3 -> results.add(channel.write(ByteBuffer.wrap(bytes), random.nextInt(80)));
          default -> results.add(List.of(channel.read(read), read.flip()));
        }
        results.add(List.of(channel.position(), channel.size()));
      }
    }
    return results;
  }
}
