package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.DSYNC;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.SYNC;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.ServerSocketChannel;
import java.nio.charset.CharacterCodingException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Outside a block, nothing half written is committed unless its writer has asked for that. */
class WholeWritesTest extends OpenFolder {
  private static ByteBuffer bytes(String text) {
    return UTF_8.encode(text);
  }

  /** Gives 300,000 bytes, then runs the steps, and then gives as many again. */
  private static InputStream pausing(Block<IOException> halfWay) {
    return new InputStream() {
      private int given;

      @Override
      public int read() throws IOException {
        return read(new byte[1], 0, 1) < 0 ? -1 : 0;
      }

      @Override
      public int read(byte[] into, int offset, int length) throws IOException {
        if (given == 300_000) {
          elsewhere(halfWay);
        }
        int count = Math.min(length, Math.min(600_000 - given, 1_000));
        given += count;
        return count == 0 ? -1 : count;
      }
    };
  }

  private WatchedDisk reopenWatched() throws IOException {
    fs.close();
    WatchedDisk disk = new WatchedDisk();
    fs = disk.openFolder(folder);
    return disk;
  }

  // One call is one commit

  @Test
  void callThatWritesAFileIsOneCommit() throws IOException {
    Path foreign = Files.writeString(temp.resolve("foreign"), "foreign");
    AtomicInteger commits = new AtomicInteger();
    reopenWatched().watcher =
        (call, path) -> commits.addAndGet(call.equals("sync") && path.endsWith("journal") ? 1 : 0);
    List<Block<IOException>> calls =
        List.of(
            () -> Files.writeString(fs.getPath("new1"), "text"),
            () -> Files.write(fs.getPath("new2"), List.of("a", "b"), CREATE_NEW),
            () -> Files.write(fs.getPath("new3"), new byte[50_000], CREATE, APPEND, SYNC),
            () -> Files.copy(pausing(() -> {}), fs.getPath("x"), REPLACE_EXISTING),
            () -> Files.copy(foreign, fs.getPath("y"), REPLACE_EXISTING),
            () -> Files.copy(folder.resolve("b"), fs.getPath("new1"), REPLACE_EXISTING),
            () -> Files.createFile(fs.getPath("new4")));

    for (Block<IOException> call : calls) {
      commits.set(0);
      call.execute();
      assertThat(commits).as("call %d", calls.indexOf(call)).hasValue(1);
    }
    assertThat(Trees.contents(folder))
        .containsAllEntriesOf(Map.of("new1", "/", "new2", "a\nb\n", "y", "foreign", "new4", ""));
  }

  @Test
  void nobodySeesAFileWhileOneCallIsWritingIt() throws IOException {
    Path file = fs.getPath("new");
    var waiter =
        spawn(
                () ->
                    atomic(
                        () -> {
                          await(Files.exists(file));
                          return Files.size(file);
                        }))
            .parked();

    Files.copy(pausing(() -> assertThat(list("/")).hasSize(4)), file);
    Files.copy(
        pausing(() -> assertThat(read("x")).isEqualTo("x")), fs.getPath("x"), REPLACE_EXISTING);

    assertThat(waiter.join()).isEqualTo(600_000);
    assertThat(folder.resolve("x")).hasSize(600_000);
  }

  @Test
  void ofTwoCallsThatMustMakeOneFileTheLaterFails() throws IOException {
    assertThatThrownBy(() -> Files.copy(pausing(() -> write("new", "first")), fs.getPath("new")))
        .isInstanceOf(FileAlreadyExistsException.class);

    assertThat(read("new")).isEqualTo("first");
  }

  @Test
  void callThatFindsTheDiskFullLeavesEverythingAsItWas() throws IOException {
    Map<String, String> before = Trees.of(folder);
    reopenWatched().watcher =
        (call, path) -> {
          if (call.equals("write")) {
            throw new IOException("No space left on device");
          }
        };

    assertThatThrownBy(() -> write("new", "text")).hasMessageContaining("space");
    assertThatThrownBy(() -> Files.copy(pausing(() -> {}), fs.getPath("x"), REPLACE_EXISTING))
        .hasMessageContaining("space");

    assertThat(Trees.of(folder)).isEqualTo(before);
  }

  @Test
  void copyThatCannotOpenItsSourceDeletesNothingNowOrLater() throws IOException {
    Path source = temp.resolve("socket"); // it has attributes, but cannot be opened
    try (var socket = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      socket.bind(UnixDomainSocketAddress.of(source));

      assertThatThrownBy(() -> Files.copy(source, fs.getPath("x"), REPLACE_EXISTING))
          .hasMessageContaining("socket");
    }
    assertThatThrownBy(() -> Files.createDirectory(fs.getPath("x")))
        .isInstanceOf(FileAlreadyExistsException.class);
    assertThat(read("x")).isEqualTo("x");
  }

  @Test
  void blockIsTheRemedyForASourceThatFailsHalfWay() throws IOException {
    List<String> lines = List.of("a".repeat(50_000), "caf\u00e9");
    InputStream breaking =
        pausing(
            () -> {
              throw new IOException("broken");
            });

    assertThatThrownBy(() -> atomic(() -> Files.write(fs.getPath("x"), lines, US_ASCII)))
        .isInstanceOf(CharacterCodingException.class);
    assertThatThrownBy(() -> atomic(() -> Files.copy(breaking, fs.getPath("y"), REPLACE_EXISTING)))
        .hasMessage("broken");

    assertThat(read("x") + read("y")).isEqualTo("xy");
  }

  @Test
  void callThatMustFailLeavesItsSourceUnread() throws IOException {
    InputStream source = new ByteArrayInputStream(new byte[10]);
    Iterable<String> lines =
        () -> {
          throw new AssertionError("read");
        };

    assertThatThrownBy(() -> Files.copy(source, fs.getPath("no/file"), REPLACE_EXISTING))
        .isInstanceOf(NoSuchFileException.class);
    assertThatThrownBy(() -> Files.copy(source, fs.getPath("b"), REPLACE_EXISTING))
        .isInstanceOf(DirectoryNotEmptyException.class);
    assertThatThrownBy(() -> Files.write(fs.getPath("no/file"), lines, CREATE, APPEND))
        .isInstanceOf(NoSuchFileException.class);

    assertThat(source.available()).isEqualTo(10);
  }

  // Closing the file system

  @Test
  void closingTheFileSystemDuringACallFailsItAndKeepsTheOldContent() {
    assertThatThrownBy(() -> Files.copy(pausing(fs::close), fs.getPath("x"), REPLACE_EXISTING))
        .isInstanceOf(ClosedChannelException.class)
        .hasMessageContaining("not committed");

    assertThat(folder.resolve("x")).hasContent("x");
  }

  @ParameterizedTest
  @ValueSource(strings = {"x", "new"})
  void writerWhoseFileSystemIsClosedLearnsOfItAtTheLatestFromClose(String name) throws IOException {
    Map<String, String> before = Trees.of(folder);
    OutputStream stream = Files.newOutputStream(fs.getPath(name));
    FileChannel channel = FileChannel.open(fs.getPath(name), CREATE, WRITE);
    stream.write(new byte[300_000]);
    channel.write(bytes("half"));

    try (Warnings warnings = new Warnings()) {
      fs.close();
      assertThat(warnings.all()).hasSize(2).allMatch(text -> text.contains(name + " was being"));
    }

    assertThatThrownBy(stream::close).hasMessageContaining("not committed");
    assertThatThrownBy(channel::close).hasMessageContaining("not committed");
    assertThat(Trees.of(folder)).isEqualTo(before);
  }

  // Requests for durability

  @Test
  void forceSurvivesALossOfPowerAndLaterWritesDoNot() throws IOException {
    fs.close();
    PowerDisk disk = new PowerDisk(folder);
    fs = disk.openFolder(folder);
    try (FileChannel log = FileChannel.open(fs.getPath("new"), CREATE, APPEND)) {
      for (String line : List.of("1", "2")) {
        log.write(bytes(line));
        log.force(false);
      }
      log.write(bytes("3"));

      Path image = disk.image(temp, new Random(1), 0);
      TFileSystem.open(image).close();
      assertThat(image.resolve("new")).hasContent("12");
    }
    assertThat(read("new")).isEqualTo("123");
  }

  @ParameterizedTest
  @EnumSource(names = {"SYNC", "DSYNC"})
  void syncOptionCommitsEachWriteToAChannelOrToAStreamThatAppends(StandardOpenOption sync)
      throws IOException {
    try (FileChannel channel = FileChannel.open(fs.getPath("x"), WRITE, sync);
        OutputStream appending = Files.newOutputStream(fs.getPath("log"), CREATE, APPEND, sync);
        OutputStream rewriting = Files.newOutputStream(fs.getPath("y"), WRITE, sync)) {
      channel.write(new ByteBuffer[] {bytes("ab"), bytes("cd")});
      assertThat(folder.resolve("x")).hasContent("abcd");
      channel.write(bytes("B"), 1);
      assertThat(folder.resolve("x")).hasContent("aBcd");
      channel.truncate(3);
      assertThat(folder.resolve("x")).hasContent("aBc");
      appending.write('1');
      appending.write('2');
      assertThat(folder.resolve("log")).hasContent("12");
      rewriting.write('!');
      assertThat(folder.resolve("y")).hasContent("y");
    }
    assertThat(read("x") + read("log") + read("y")).isEqualTo("aBc12!");
  }

  @Test
  void channelThatIsForcedAtRandomReadsAndLeavesWhatAPlainOneDoes() throws IOException {
    Random random = new Random(5);
    Path plainFile = Files.writeString(temp.resolve("plain"), "x");
    try (FileChannel ours = FileChannel.open(fs.getPath("x"), READ, WRITE);
        FileChannel plain = FileChannel.open(plainFile, READ, WRITE)) {
      for (int i = 0; i < 2_000; i++) {
        int position = random.nextInt(300);
        int step = random.nextInt(6);
        if (step == 0) {
          ours.force(true);
          assertThat(folder.resolve("x")).hasSameBinaryContentAs(plainFile);
        } else if (step == 1) {
          ours.truncate(position);
          plain.truncate(position);
        } else {
          assertThat(ours.write(bytes("<" + i + ">"), position))
              .isEqualTo(plain.write(bytes("<" + i + ">"), position));
        }
        ByteBuffer seen = ByteBuffer.allocate(400);
        ours.read(seen, 0);
        assertThat(seen.flip()).isEqualTo(ByteBuffer.wrap(Files.readAllBytes(plainFile)));
      }
    }
  }

  @Test
  void forcingCopiesNeitherTheFileNorEarlierWrites() throws IOException {
    Files.write(folder.resolve("large"), new byte[1 << 20]);
    AtomicInteger staged = new AtomicInteger();
    reopenWatched().watcher =
        (call, path) -> staged.addAndGet(path.toString().contains("staged-") ? 1 : 0);

    try (FileChannel channel = FileChannel.open(fs.getPath("large"), READ, WRITE, DSYNC)) {
      for (int i = 0; i < 100; i++) {
        channel.write(ByteBuffer.allocate(10_000));
      }
    }

    assertThat(staged).hasValue(0);
  }

  @Test
  void moveByAnotherThreadCommitsNothingHalfWritten() throws IOException {
    try (OutputStream out = Files.newOutputStream(fs.getPath("y"))) {
      out.write('1');
      elsewhere(() -> Files.move(fs.getPath("y"), fs.getPath("x"), REPLACE_EXISTING));
      assertThat(read("x")).isEqualTo("y");
      out.write('2');
    }
    assertThat(read("x")).isEqualTo("12");
  }

  @Test
  void channelThatOnlyWritesLearnsWhatOthersHaveAppended() throws IOException {
    try (FileChannel channel = FileChannel.open(fs.getPath("log"), CREATE, APPEND, DSYNC)) {
      channel.write(bytes("aa"));
      Files.writeString(fs.getPath("log"), "bbbb", APPEND);

      long before = channel.size();
      channel.write(bytes("cc"));
      channel.truncate(before);
    }
    assertThat(read("log")).isEqualTo("aabbbb");
  }

  // Files that a stream has yet to make

  @Test
  void pendingFileStaysSoUnderANewNameAndReplacesNothingForAnotherThread() throws IOException {
    try (OutputStream out = Files.newOutputStream(fs.getPath("draft"))) {
      out.write('1');
      Path moved = Files.move(fs.getPath("draft"), fs.getPath("b/moved"));

      assertThat(Files.size(moved)).isOne();
      assertThat(Files.getLastModifiedTime(moved)).isEqualTo(Files.getLastModifiedTime(moved));
      assertThat(Files.exists(fs.getPath("draft"))).isFalse();
      assertThat(folder.resolve("b/moved")).doesNotExist();
      assertThatThrownBy(
              () -> elsewhere(() -> Files.move(moved, fs.getPath("x"), REPLACE_EXISTING)))
          .hasMessageContaining("force or close");
    }
    assertThat(read("b/moved") + read("x")).isEqualTo("1x");
  }

  @Test
  void blockThatHasNotSeenAPendingFileDoesNotMeetItLater() throws IOException {
    try (OutputStream log = Files.newOutputStream(fs.getPath("log"), CREATE, APPEND);
        OutputStream inner = Files.newOutputStream(fs.getPath("b/new"))) {
      log.write('2');
      inner.write('!');
      atomic(
          () -> {
            assertThat(Files.exists(fs.getPath("log"))).isFalse();
            Files.writeString(fs.getPath("log"), "1", CREATE_NEW);
            for (Path each : list("b")) {
              Files.delete(each);
            }
            Files.delete(fs.getPath("b"));
          });
    }
    assertThat(Trees.contents(folder)).containsEntry("log", "12").doesNotContainKey("b");
  }

  @Test
  void newFileIsThereForLoneCallsAtOnceAndForBlocksAndTheDiskWhenItIsWhole() throws IOException {
    Path file = fs.getPath("b/new");
    try (OutputStream out = Files.newOutputStream(file, CREATE_NEW)) {
      assertThat(Files.size(file)).isZero();
      out.write(new byte[3]);

      assertThat(Files.size(file)).isEqualTo(3);
      assertThat(read("b/new")).isEmpty();
      assertThat(list("b")).contains(file);
      assertThat(atomic(() -> Files.exists(file))).isFalse();
      assertThat(atomic(() -> list("b"))).doesNotContain(file);
      assertThat(folder.resolve("b/new")).doesNotExist();
    }
    assertThat(folder.resolve("b/new")).hasSize(3);
  }

  @Test
  void pendingFileKeepsItsNameAndItsFolderEvenFromBlocks() throws IOException {
    Path file = Files.createDirectory(fs.getPath("c")).resolve("new");
    List<Block<IOException>> claims =
        List.of(
            () -> Files.newOutputStream(file, CREATE_NEW).close(),
            () -> Files.writeString(file, "", CREATE_NEW),
            () -> Files.createDirectory(file),
            () -> Files.copy(fs.getPath("x"), file),
            () -> Files.move(fs.getPath("x"), file));
    try (OutputStream out = Files.newOutputStream(file)) {
      out.write('1');
      for (Block<IOException> claim : claims) {
        assertThatThrownBy(claim::execute).isInstanceOf(FileAlreadyExistsException.class);
        assertThatThrownBy(() -> atomic(claim)).isInstanceOf(FileAlreadyExistsException.class);
      }
      assertThatThrownBy(() -> atomic(() -> Files.delete(fs.getPath("c"))))
          .isInstanceOf(DirectoryNotEmptyException.class);
      assertThat(folder.resolve("c")).isEmptyDirectory();
    }
    assertThat(read("c/new")).isEqualTo("1");
  }

  @Test
  void pendingFileCanBeMovedChangedAndDeletedByNameAlsoInABlock() throws IOException {
    var mine = PosixFilePermissions.fromString("rw-------");
    try (OutputStream moved = Files.newOutputStream(fs.getPath("one"));
        OutputStream deleted = Files.newOutputStream(fs.getPath("two"));
        OutputStream inMovedFolder = Files.newOutputStream(fs.getPath("b/three"));
        OutputStream log = Files.newOutputStream(fs.getPath("four"), CREATE_NEW, APPEND)) {
      for (OutputStream out : List.of(moved, deleted, inMovedFolder, log)) {
        out.write('!');
      }
      atomic(
          () -> {
            Files.move(Files.setPosixFilePermissions(fs.getPath("one"), mine), fs.getPath("1"));
            Files.move(fs.getPath("b"), fs.getPath("c"));
            Files.writeString(fs.getPath("four"), "first", CREATE, APPEND);
          });
      atomic(() -> Files.delete(fs.getPath("two")));
    }

    assertThat(Trees.contents(folder))
        .containsAllEntriesOf(Map.of("1", "!", "c/three", "!", "four", "first!"))
        .doesNotContainKeys("one", "two", "b");
    assertThat(Files.getPosixFilePermissions(folder.resolve("1"))).isEqualTo(mine);
  }

  @Test
  void ofManyThreadsThatClaimANameExactlyOneGetsIt() throws IOException {
    Set<FileChannel> winners = ConcurrentHashMap.newKeySet();
    inParallel(
        4,
        thread -> {
          for (int i = 0; i < 300; i++) {
            try {
              winners.add(FileChannel.open(fs.getPath("claim" + i), CREATE_NEW, WRITE));
            } catch (IOException e) {
              assertThat(e).isInstanceOf(FileAlreadyExistsException.class);
            }
          }
        });

    assertThat(winners).hasSize(300);
    for (FileChannel winner : winners) {
      winner.close();
    }
  }

  @Test
  void fileThatAnotherProgramMakesFirstIsNotOverwrittenByCreateNew() throws IOException {
    OutputStream out = Files.newOutputStream(fs.getPath("new"), CREATE_NEW);
    out.write('1');
    Files.writeString(folder.resolve("new"), "theirs");

    assertThatThrownBy(out::close).isInstanceOf(FileAlreadyExistsException.class);
    assertThat(read("new")).isEqualTo("theirs");
  }
}
