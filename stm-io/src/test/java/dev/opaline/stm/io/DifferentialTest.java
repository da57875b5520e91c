package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.TRUNCATE_EXISTING;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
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
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Seeded sequences of calls give the same results, and the same tree, as on the default system. */
class DifferentialTest {
  private Random random;
  private Path ours;
  private Path theirs;

  /** Otherwise our disk ignores case, and has no permissions or exact times to compare. */
  private boolean unix;

  private interface Call {
    Object on(Path root) throws IOException;
  }

  @Test
  void randomCallsAloneInBlocksAndInUndoneBlocks(@TempDir Path temp) throws IOException {
    compare(Files.createDirectory(temp.resolve("ours")), temp, 60, true);
  }

  @Test
  @Tag("slow")
  void onWindowsAndMacOs(@TempDir Path temp) throws IOException {
    for (Configuration system : List.of(Configuration.windows(), Configuration.osX())) {
      try (FileSystem disk = Jimfs.newFileSystem(system)) {
        compare(Files.createDirectory(disk.getPath("data")), temp, 20, false);
      }
    }
  }

  /** Compares folders in {@code place} with plain ones in {@code temp}. */
  static void compare(Path place, Path temp, int seeds, boolean unix) throws IOException {
    DifferentialTest test = new DifferentialTest();
    test.unix = unix;
    for (int seed = 0; seed < seeds; seed++) {
      test.random = new Random(seed);
      test.theirs = Files.createTempDirectory(temp, "theirs");
      test.rounds(place.resolve("ours" + seed));
    }
  }

  private void rounds(Path folder) throws IOException {
    try (FileSystem fs = TFileSystem.open(folder, NO_SYNC)) {
      ours = fs.getRootDirectories().iterator().next();
      for (int round = 0; round < 25; round++) {
        Map<String, String> before = treeOf(folder);
        switch (random.nextInt(5)) {
          case 0 -> calls(5);
          case 1 -> callsWhileStreamsAreOpen();
          default ->
              atomic(
                  () -> {
                    calls(random.nextInt(20));
                    assertThat(treeOf(ours)).isEqualTo(treeOf(theirs));
                    assertThat(treeOf(folder)).isEqualTo(before);
                  });
        }
        assertThat(treeOf(folder)).as("%s", folder).isEqualTo(treeOf(theirs));
        assertThat(Trees.home(folder)).containsExactly("journal", "lock");
      }
    }
  }

  private Map<String, String> treeOf(Path root) throws IOException {
    return unix
        ? Trees.of(root)
        : Trees.contents(root).entrySet().stream()
            .collect(Collectors.toMap(entry -> plain(entry.getKey()), Map.Entry::getValue));
  }

  private static String plain(Object name) {
    return name.toString().replace('\\', '/').toLowerCase(Locale.ROOT);
  }

  /** On our disk, if that ignores case, each use of a name may spell it in another way. */
  private Path at(Path root, String name) {
    boolean respells = !unix && root.equals(ours) && random.nextBoolean();
    return root.resolve(respells ? name.toUpperCase(Locale.ROOT) : name);
  }

  /** Each stream has a file of its own, and no call reads one meanwhile, since it commits late. */
  private void callsWhileStreamsAreOpen() throws IOException {
    Map<Path, List<FileChannel>> open = Map.of(ours, new ArrayList<>(), theirs, new ArrayList<>());
    for (int i = 0; i < 14; i++) {
      String name = name();
      int choice = random.nextInt(9);
      int which = random.nextInt(100);
      List<Set<OpenOption>> ways =
          List.of(Set.of(CREATE, APPEND), Set.of(WRITE), Set.of(CREATE, WRITE, TRUNCATE_EXISTING));
      Set<OpenOption> how =
          i == 0 ? ways.get(which % 3) : Set.of(CREATE_NEW, which % 2 == 0 ? WRITE : APPEND);
      Call move = pick(List.of(3, 5, 6, 8, 12, 13).get(which % 6));
      Call call;
      if (i == 0 || choice == 0) {
        call = root -> open.get(root).add(FileChannel.open(at(root, name), how));
      } else if (choice < 4) {
        call = root -> open.get(root).isEmpty() ? 0 : use(open.get(root), which);
      } else if (choice == 4) {
        call = root -> Files.isRegularFile(at(root, name)) ? Files.size(at(root, name)) : -1;
      } else {
        if (choice == 5 && which % 6 > 1) { // a block that only looks sees no file that is pending
          for (FileChannel channel : open.get(ours)) {
            channel.force(false);
          }
        }
        call =
            root -> choice == 5 && root.equals(ours) ? atomic(() -> move.on(root)) : move.on(root);
      }
      Call lenient = root -> orMissing(call, root);
      assertThat(outcome(lenient, ours))
          .as("choice %d", choice)
          .isEqualTo(outcome(lenient, theirs));
    }
    for (FileChannel channel : open.values().stream().flatMap(List::stream).toList()) {
      channel.close();
    }
  }

  private static Object use(List<FileChannel> open, int which) throws IOException {
    FileChannel channel = open.get(which % open.size());
    channel.write(ByteBuffer.wrap(("written " + which).getBytes(UTF_8)));
    if (which % 3 == 0) {
      channel.force(false);
    }
    long size = channel.size();
    if (which % 7 == 0) {
      open.remove(which % open.size()).close();
    }
    return size;
  }

  private void calls(int count) {
    for (int i = 0; i < count; i++) {
      if (random.nextInt(10) == 0) {
        Attempt undone =
            tryAtomic(
                () -> {
                  IntStream.range(0, 4)
                      .forEach(k -> outcome(pick(random.nextInt(unix ? 16 : 14)), ours));
                  abort(1);
                });
        assertThat(undone.code()).isEqualTo(1);
      }
      int kind = random.nextInt(unix ? 16 : 14);
      Call call = pick(kind);
      assertThat(outcome(call, ours)).as("call of kind %d", kind).isEqualTo(outcome(call, theirs));
    }
  }

  private static Object outcome(Call call, Path root) {
    try {
      Object result = call.on(root);
      return result instanceof Path path ? plain(root.relativize(path)) : result;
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
      case 0 -> root -> Files.write(at(root, a), bytes);
      case 1 -> root -> Files.write(at(root, a), bytes, CREATE, APPEND);
      case 2 -> root -> Files.write(at(root, a), bytes, seed % 2 == 0 ? CREATE_NEW : WRITE);
      case 3, 4 -> root -> Files.createDirectory(at(root, a));
      case 5 -> root -> Files.deleteIfExists(at(root, a));
      case 6, 7 -> root -> moveUnlessRelated(at(root, a), at(root, b), replace);
      case 8 -> root -> moveUnlessRelated(at(root, a), at(root, b), ATOMIC_MOVE);
      case 9 -> root -> Files.copy(at(root, a), at(root, b), replace);
      case 10 -> root -> Arrays.hashCode(Files.readAllBytes(at(root, a)));
      case 11 -> root -> seekAndWrite(at(root, a), new Random(seed), bytes);
      case 12 -> root -> swap(at(root, a.substring(0, 1)), at(root, b.substring(0, 1)));
      case 13 ->
          root -> {
            try (Stream<Path> all = Files.list(at(root, a))) {
              return all.map(path -> plain(root.relativize(path))).sorted().toList();
            } catch (NotDirectoryException e) {
              return Files.exists(at(root, a)) ? "a file" : "missing";
            }
          };
      case 14 ->
          root ->
              Files.setPosixFilePermissions(
                  at(root, a),
                  PosixFilePermissions.fromString(seed % 2 == 0 ? "rwx------" : "rwxrwxr-x"));
      default ->
          root ->
              Files.getLastModifiedTime(
                  Files.setLastModifiedTime(at(root, a), FileTime.fromMillis(seed >>> 24)));
    };
  }

  /** The JDK deletes the target before it finds that a folder cannot move into itself. */
  private static Object moveUnlessRelated(Path from, Path to, CopyOption... options)
      throws IOException {
    if (isWithin(to, from) && Files.exists(to)) {
      return "skipped";
    }
    try {
      return Files.move(from, to, options);
    } catch (FileSystemException e) {
      // With two faults at once, systems differ in which they report.
      if (!Files.exists(from) || !Files.isDirectory(to.getParent()) || isWithin(from, to)) {
        return "refused";
      }
      throw e;
    }
  }

  private static boolean isWithin(Path path, Path folder) {
    return (plain(path) + "/").startsWith(plain(folder) + "/");
  }

  private static Object swap(Path one, Path other) throws IOException {
    if (plain(one).equals(plain(other)) || !Files.exists(one) || !Files.exists(other)) {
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
