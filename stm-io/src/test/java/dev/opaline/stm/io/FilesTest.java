package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.COPY_ATTRIBUTES;
import static java.nio.file.StandardOpenOption.APPEND;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.jimfs.Configuration;
import com.google.common.jimfs.Jimfs;
import dev.opaline.stm.Block;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.AsynchronousFileChannel;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.channels.NonWritableChannelException;
import java.nio.channels.ReadableByteChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.apache.commons.csv.CSVFormat;
import org.apache.commons.csv.CSVParser;
import org.apache.commons.csv.CSVPrinter;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class FilesTest extends OpenFolder {
  @Test
  void noPathLeadsOutOfTheRootOrIntoTheLibrarysFolder() throws IOException {
    Path secret = Files.writeString(temp.resolve("secret"), "secret");
    Files.createSymbolicLink(folder.resolve("up"), Path.of(".."));
    Files.createSymbolicLink(folder.resolve("absolute"), secret);
    Files.createSymbolicLink(folder.resolve("inward"), Path.of(".opaline"));
    for (String name :
        List.of(
            "../secret",
            "/a/../../secret",
            "up/secret",
            "absolute",
            ".opaline/journal",
            "a/../.OPALINE",
            "inward/lock")) {
      assertThatThrownBy(() -> Files.readString(fs.getPath(name)))
          .as(name)
          .isInstanceOf(AccessDeniedException.class);
      assertThatThrownBy(() -> Files.writeString(fs.getPath(name), ""))
          .isInstanceOf(AccessDeniedException.class);
    }
    assertThatThrownBy(() -> Files.readString(fs.getPath(secret.toString())))
        .isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> Files.move(fs.getPath("x"), fs.getPath(".opaline")))
        .isInstanceOf(AccessDeniedException.class);
    assertThat(secret).hasContent("secret");
    try (Stream<Path> all = Files.list(fs.getPath("/"))) {
      assertThat(all.map(Path::toString)).contains("/x").doesNotContain("/.opaline");
    }
  }

  @Test
  void writingThroughALinkKeepsTheLinkAndChangesItsTarget() throws IOException {
    Files.createSymbolicLink(folder.resolve("b/near"), Path.of("../x"));
    Files.createSymbolicLink(folder.resolve("b/far"), folder.resolve("a"));
    Files.writeString(fs.getPath("b/near"), "near");
    Files.writeString(fs.getPath("b/far/log"), "far");
    assertThat(folder.resolve("b/near")).isSymbolicLink();
    assertThat(folder.resolve("x")).hasContent("near");
    assertThat(folder.resolve("a/log")).hasContent("far");
    assertThat(fs.getPath("b/far/log").toRealPath().toString()).isEqualTo("/a/log");
    assertThat(Files.readSymbolicLink(fs.getPath("b/far")).toString()).isEqualTo("/a");
  }

  @Test
  void rewrittenFileKeepsItsModeAndOwnerAndANewOneFollowsTheUmask() throws IOException {
    Path file = folder.resolve("x");
    Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rwxr-xr-x"));
    if (System.getProperty("user.name").equals("root")) {
      Files.setAttribute(file, "unix:uid", 4242);
    }
    Map<String, Object> before = Files.readAttributes(file, "unix:uid,gid,mode");
    Files.write(fs.getPath("x"), new byte[2 << 20]);
    Files.writeString(fs.getPath("new"), "");
    Files.write(fs.getPath("large"), new byte[2 << 20]);
    assertThat(Files.readAttributes(file, "unix:uid,gid,mode")).isEqualTo(before);
    assertThat(Files.getPosixFilePermissions(folder.resolve("new")))
        .isEqualTo(Files.getPosixFilePermissions(folder.resolve("large")))
        .isEqualTo(Files.getPosixFilePermissions(folder.resolve("y")));
    var secret = PosixFilePermissions.fromString("rw-------");
    Files.createFile(fs.getPath("secret"), PosixFilePermissions.asFileAttribute(secret));
    assertThat(Files.getPosixFilePermissions(folder.resolve("secret"))).isEqualTo(secret);
  }

  @Test
  void copyCanKeepTheTime() throws IOException {
    FileTime time = FileTime.from(Instant.parse("2001-02-03T04:05:06Z"));
    Files.setAttribute(fs.getPath("x"), "lastModifiedTime", time);
    Files.copy(fs.getPath("x"), fs.getPath("copy"), COPY_ATTRIBUTES);
    assertThat(Files.getLastModifiedTime(folder.resolve("copy"))).isEqualTo(time);
    assertThat(Files.readAttributes(fs.getPath("copy"), "size,isDirectory"))
        .isEqualTo(Map.of("size", 1L, "isDirectory", false));
  }

  @Test
  void foreseeableFailuresComeBeforeTheCommitPoint() throws IOException {
    assertRolledBack(fs, "too long", () -> Files.createFile(fs.getPath("n".repeat(300))));
    assertRolledBack(
        fs, "too long", () -> Files.createDirectories(fs.getPath("new", "n".repeat(300))));
    assertRolledBack(
        fs,
        "too long",
        () -> {
          Path path = fs.getPath("");
          for (int i = 0; i < 30; i++) {
            path = Files.createDirectory(path.resolve("n".repeat(200)));
          }
        });
    assertRolledBack(
        fs,
        "late",
        () -> {
          Files.createFile(fs.getPath("late"));
          Files.createDirectory(folder.resolve("late"));
        });
    assertRolledBack(
        fs,
        "a/log",
        () -> {
          Files.writeString(fs.getPath("a/log"), "more", APPEND);
          Files.delete(folder.resolve("a/log"));
        });
    assertRolledBack(
        fs,
        "b/file",
        () -> {
          Files.move(fs.getPath("b/file"), fs.getPath("moved"));
          Files.delete(folder.resolve("b/file"));
        });
    assertRolledBack(
        fs,
        "/b",
        () -> {
          Files.delete(fs.getPath("b"));
          Files.createFile(folder.resolve("b/intruder"));
        });
    String deep = ("n".repeat(200) + "/").repeat(19) + "file";
    Trees.fill(folder, "short/" + deep);
    assertRolledBack(
        fs,
        "too long",
        () ->
            Files.writeString(
                Files.move(fs.getPath("short"), fs.getPath("l".repeat(255))).resolve(deep), ""));
  }

  @ParameterizedTest
  @ValueSource(ints = {100_000, 400_000, 2_000_000})
  void diskThatFillsOnTheSecondOfThreeFilesChangesNothing(int size) throws IOException {
    try (FileSystem small =
            Jimfs.newFileSystem(Configuration.unix().toBuilder().setMaxSize(200_000).build());
        FileSystem full = TFileSystem.open(small.getPath("/data"))) {
      assertRolledBack(
          full,
          "space",
          () -> {
            Files.write(full.getPath("second"), new byte[size]);
            Files.writeString(full.getPath("third"), "third");
          });
      for (int i = 0; i < 100; i++) { // in all, more than the disk holds
        Files.write(full.getPath("works"), new byte[20_000]);
      }
    }
  }

  @Test
  void whatIsUnsupportedSaysSo() throws IOException {
    Path x = fs.getPath("x");
    try (FileChannel channel = FileChannel.open(x)) {
      List<Block<?>> calls =
          List.of(
              () -> channel.map(FileChannel.MapMode.READ_ONLY, 0, 1),
              () -> atomic(() -> FileChannel.open(x).lock(0, 1, true)),
              fs::newWatchService,
              x::toFile,
              () -> Files.createSymbolicLink(fs.getPath("link"), x),
              () -> Files.createLink(fs.getPath("link"), x),
              () -> Files.getAttribute(x, "dos:hidden"),
              () -> AsynchronousFileChannel.open(x));
      for (Block<?> call : calls) {
        assertThatThrownBy(call::execute)
            .isInstanceOf(UnsupportedOperationException.class)
            .hasMessageStartingWith("Transactional files cannot");
      }
    }
    fs.close();
    assertThatThrownBy(() -> Files.size(x)).isInstanceOf(ClosedFileSystemException.class);
  }

  @Test
  void thirdPartyLibraryWritesAndReadsThroughAPathInABlock() throws IOException {
    Path csv = fs.getPath("b/orders.csv");
    atomic(
        () -> {
          try (CSVPrinter printer = CSVFormat.DEFAULT.print(csv, UTF_8)) {
            printer.printRecord("pear, ripe", 3);
          }
          try (CSVParser parser = CSVParser.parse(csv, UTF_8, CSVFormat.DEFAULT)) {
            assertThat(parser.getRecords().get(0).toList()).containsExactly("pear, ripe", "3");
          }
          assertThat(folder.resolve("b/orders.csv")).doesNotExist();
        });
    assertThat(folder.resolve("b/orders.csv")).hasContent("\"pear, ripe\",3");
  }

  @Test
  void gibibyteFitsThroughASmallHeapAndAnAppendToItCostsWhatIsAppended() throws Exception {
    Path big = temp.resolve("big");
    assertThat(Child.run("C", big, "gibibyte")).isEqualTo(new Child.Exit(0, ""));
    AtomicLong moved = new AtomicLong();
    WatchedDisk disk =
        new WatchedDisk() {
          @Override
          void changed(Object file, long position, byte[] written, long truncatedTo) {
            moved.addAndGet(written.length);
          }
        };
    try (FileSystem other = disk.openFolder(big)) {
      Files.writeString(other.getPath("big"), "tail", APPEND);
    }
    assertThat(Files.size(big.resolve("big"))).isEqualTo((1L << 30) + 4);
    assertThat(moved).hasValueLessThan(1_000);
  }

  @Test
  @Tag("slow")
  void memoryDoesNotGrowWithThePathsEverTouched() throws Exception {
    assertThat(Child.run("C", temp.resolve("paths"), "paths")).isEqualTo(new Child.Exit(0, ""));
  }

  @Test
  void channelsAndViewsRefuseWhatTheirContractsDo() throws IOException {
    Path file = Files.writeString(fs.getPath("contract"), "text");
    try (FileChannel reading = FileChannel.open(file)) {
      ReadableByteChannel empty = Channels.newChannel(InputStream.nullInputStream());
      assertThatThrownBy(() -> reading.transferFrom(empty, 0, 1))
          .isInstanceOf(NonWritableChannelException.class);
      assertThatThrownBy(() -> reading.transferTo(-1, 0, reading))
          .isInstanceOf(IllegalArgumentException.class);
      assertThatThrownBy(() -> reading.read(ByteBuffer.allocate(1).asReadOnlyBuffer()))
          .isInstanceOf(IllegalArgumentException.class);
    }
    assertThatThrownBy(() -> Files.setAttribute(file, "basic:permissions", Set.of()))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(
            () ->
                Files.getFileAttributeView(fs.getPath("missing"), BasicFileAttributeView.class)
                    .setTimes(null, null, null))
        .isInstanceOf(NoSuchFileException.class);
    try (FileSystem other =
        TFileSystem.open(Files.createDirectory(temp.resolve("other")), NO_SYNC)) {
      assertThat(file.compareTo(other.getPath("contract"))).isNotZero();
    }
  }

  @Test
  void aGatheringWriteIsOneOperation() throws IOException {
    Path file = fs.getPath("gathered");
    try (FileChannel channel =
        FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.WRITE)) {
      inParallel(
          2,
          thread -> {
            Block<IOException> write =
                () ->
                    channel.write(
                        Stream.generate(() -> ByteBuffer.wrap(new byte[] {(byte) ('a' + thread)}))
                            .limit(500)
                            .toArray(ByteBuffer[]::new));
            write.run();
          });
    }
    assertThat(Files.readString(file)).matches("a{500}b{500}|b{500}a{500}");
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void whatIsMadeOrCopiedInASetgidFolderGetsTheModeThatItWouldAnyway() throws IOException {
    Path shared = Files.createDirectory(temp.resolve("shared"));
    Files.setAttribute(shared, "unix:mode", 0x400 | 0x1F8);

    assertCopiesGetTheModesOfPlainOnes(shared);
  }

  static void assertCopiesGetTheModesOfPlainOnes(Path parent) throws IOException {
    Scenario.Steps steps =
        root -> {
          for (String name : List.of("folder", "read-only", "sticky", "file")) {
            Path copy = Files.copy(root.resolve(name), root.resolve(name + "-copy"));
            Files.copy(copy, root.resolve(name + "-second"), COPY_ATTRIBUTES);
            Files.copy(root.resolve(name), root.resolve(name + "-whole"), COPY_ATTRIBUTES);
          }
          var all = PosixFilePermissions.fromString("rwxrwxr-x");
          Files.createDirectories(
              root.resolve("made/inner"), PosixFilePermissions.asFileAttribute(all));
          Files.setPosixFilePermissions(Files.createDirectory(root.resolve("set")), all);
        };
    Path plain = withSamples(parent.resolve("plain"));
    steps.run(plain);
    for (boolean inABlock : new boolean[] {false, true}) {
      Path ours = withSamples(parent.resolve("ours-" + inABlock));
      try (FileSystem fs = TFileSystem.open(ours)) {
        if (inABlock) {
          atomic(() -> steps.run(fs.getPath("/")));
        } else {
          steps.run(fs.getPath("/"));
        }
      }
      assertThat(modes(ours)).isEqualTo(modes(plain));
    }
  }

  private static Path withSamples(Path root) throws IOException {
    Files.createDirectory(root);
    for (var each : Map.of("folder", "770", "read-only", "550", "sticky", "1770").entrySet()) {
      Path made = Files.createDirectory(root.resolve(each.getKey()));
      Files.setAttribute(made, "unix:mode", Integer.parseInt(each.getValue(), 8));
    }
    Files.setAttribute(Files.createFile(root.resolve("file")), "unix:mode", 0x1B0);
    return root;
  }

  private static Map<String, String> modes(Path root) throws IOException {
    Map<String, String> modes = new TreeMap<>();
    for (String name : Trees.contents(root).keySet()) {
      modes.put(
          name, Integer.toOctalString((int) Files.getAttribute(root.resolve(name), "unix:mode")));
    }
    return modes;
  }
}
