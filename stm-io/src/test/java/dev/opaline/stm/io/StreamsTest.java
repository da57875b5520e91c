package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.whileRepeating;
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
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.Threads;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Streams outside any block belong to their files. */
class StreamsTest extends OpenFolder {
  private static ByteBuffer bytes(String text) {
    return ByteBuffer.wrap(text.getBytes(UTF_8));
  }

  @ParameterizedTest
  @ValueSource(strings = {"y", "draft"})
  void writeSyncAndRenameBeforeCloseNeverShowsAnEmptyTarget(String draft) throws IOException {
    try (FileChannel channel =
        FileChannel.open(fs.getPath(draft), CREATE, WRITE, TRUNCATE_EXISTING)) {
      channel.write(bytes("new"));
      channel.force(true);
      Files.move(fs.getPath(draft), fs.getPath("x"), ATOMIC_MOVE);
      assertThat(folder.resolve("x")).hasContent("new");
      channel.write(bytes("er"));
      assertThat(folder.resolve("x")).hasContent("new");
    }

    assertThat(read("x")).isEqualTo("newer");
    assertThat(folder.resolve(draft)).doesNotExist();
  }

  @Test
  void logThatIsRotatedGetsEachByteOnceEvenIfAMoveIsUndone() throws IOException {
    String large = "+".repeat(300_000);
    try (OutputStream log = Files.newOutputStream(fs.getPath("a/log"), APPEND)) {
      log.write(large.getBytes(UTF_8));
      tryAtomic(
          () -> {
            Files.move(fs.getPath("a/log"), fs.getPath("y"), REPLACE_EXISTING);
            abort(1);
          });
      Files.move(fs.getPath("a/log"), fs.getPath("b/file"), REPLACE_EXISTING);
      log.write('2');
      Files.move(fs.getPath("b"), fs.getPath("c"));
      write("a/log", "next");
    }

    assertThat(read("c/file")).isEqualTo("a/log" + large + "2");
    assertThat(read("a/log") + read("y")).isEqualTo("nexty");
  }

  @Test
  void closeAfterAMoveAddsOnlyWhatCameSince() throws IOException {
    for (var way : List.of(APPEND, WRITE)) {
      try (FileChannel channel = FileChannel.open(fs.getPath("draft"), CREATE_NEW, way)) {
        channel.write(bytes("0123456789"));
        Files.move(fs.getPath("draft"), fs.getPath("x"), REPLACE_EXISTING);
        channel.truncate(2).write(bytes("ab"));
      }
      assertThat(read("x")).isEqualTo("01ab");
    }
    try (OutputStream out = Files.newOutputStream(fs.getPath("y"))) {
      out.write('1');
      Files.move(fs.getPath("y"), fs.getPath("x"), REPLACE_EXISTING);
      atomic(() -> write("x", "later"));
    }
    assertThat(read("x")).isEqualTo("later");
  }

  @Test
  void ofTwoWritersOfANewFileOneWinsWhole() throws IOException {
    try (OutputStream first = Files.newOutputStream(fs.getPath("new"))) {
      write("new", "a longer text");
      first.write('1');
    }
    assertThat(read("new")).isEqualTo("1");
  }

  @Test
  void rotationThatRacesWithAppendersKeepsEachLineOnce() throws IOException {
    AtomicBoolean done = new AtomicBoolean();
    var appender =
        Threads.spawn(
            () -> {
              try {
                for (int i = 0; i < 1_500; i++) {
                  Files.writeString(fs.getPath("log"), i + "\n", CREATE, APPEND);
                }
              } finally {
                done.set(true);
              }
              return null;
            });
    int rotations = 0;
    while (!done.get()) {
      Path old = write("log." + rotations++, "");
      if (Files.exists(fs.getPath("log"))) {
        Files.move(fs.getPath("log"), old, REPLACE_EXISTING);
      }
    }
    appender.join();

    StringBuilder all = new StringBuilder(Files.exists(fs.getPath("log")) ? read("log") : "");
    for (int i = 0; i < rotations; i++) {
      all.append(read("log." + i));
    }
    assertThat(all.toString().lines()).hasSize(1_500).doesNotHaveDuplicates();
  }

  @Test
  void lockIsRefusedWhereItWouldNotGuardTheContent() throws IOException {
    try (FileChannel locked = FileChannel.open(fs.getPath("x"), READ, WRITE);
        FileChannel written = FileChannel.open(fs.getPath("y"), WRITE)) {
      assertThat(locked.lock().isValid()).isTrue();
      written.write(bytes("!"));

      assertThatThrownBy(() -> locked.read(ByteBuffer.allocate(1)))
          .hasMessageContaining("a file of its own");
      assertThatThrownBy(() -> locked.truncate(0)).hasMessageContaining("a file of its own");
      assertThatThrownBy(written::lock).hasMessageContaining("a file of its own");
    }
    assertThat(read("x") + read("y")).isEqualTo("x!");
  }

  @Test
  void fileThatIsDeletedOrReplacedWhileOpenStaysSo() throws IOException {
    try (OutputStream deleted = Files.newOutputStream(fs.getPath("new"));
        OutputStream replaced = Files.newOutputStream(fs.getPath("x"), WRITE)) {
      deleted.write('!');
      replaced.write('!');
      Files.delete(fs.getPath("new"));
      Files.move(fs.getPath("y"), fs.getPath("x"), REPLACE_EXISTING);
    }

    assertThat(folder.resolve("new")).doesNotExist();
    assertThat(read("x")).isEqualTo("y");
  }

  @Test
  void writerThatRacesWithMovesLosesNothing() throws IOException {
    Block<IOException> swap =
        () -> {
          Files.move(fs.getPath("x"), fs.getPath("spare"));
          Files.move(fs.getPath("y"), fs.getPath("x"));
          Files.move(fs.getPath("spare"), fs.getPath("y"));
        };
    Block<IOException> writeTwice =
        () -> {
          for (int i = 0; i < 200; i++) {
            try (FileChannel channel = FileChannel.open(fs.getPath("x"), READ, WRITE)) {
              ByteBuffer first = ByteBuffer.allocate(1);
              channel.read(first);
              channel.write(first.flip(), channel.size());
              channel.force(false);
            }
          }
        };

    whileRepeating(1, () -> atomic((Runnable) swap), writeTwice);

    assertThat(List.of(read("x"), read("y"))).allMatch(text -> text.matches("x+|y+"));
    assertThat(read("x") + read("y")).hasSize(202);
  }

  @Test
  void closingTheFileSystemClosesItsChannelsAndListings() throws IOException {
    FileChannel writing = FileChannel.open(fs.getPath("new"), CREATE, WRITE);
    FileChannel idle = FileChannel.open(fs.getPath("y"), WRITE);
    FileChannel reading = FileChannel.open(fs.getPath("x"));
    try (DirectoryStream<Path> listing = Files.newDirectoryStream(fs.getPath("/"))) {
      writing.write(ByteBuffer.allocate(300_000));

      fs.close();

      assertThatIllegalStateException().isThrownBy(listing::iterator);
    }
    assertThat(idle.isOpen() || reading.isOpen()).isFalse();
    assertThatThrownBy(() -> writing.write(bytes("late")))
        .isInstanceOf(ClosedChannelException.class);
    assertThat(folder.resolve("new")).doesNotExist();
  }

  @Test
  void lockOutsideABlockKeepsOthersOutUntilItsChannelIsClosed() throws IOException {
    FileLock lock;
    try (FileChannel one = FileChannel.open(fs.getPath("x"), WRITE);
        FileChannel plain = FileChannel.open(folder.resolve("x"), WRITE)) {
      lock = one.lock();

      assertThat(lock.channel()).isSameAs(one);
      assertThatThrownBy(plain::tryLock).isInstanceOf(OverlappingFileLockException.class);
    }
    assertThat(lock.isValid()).isFalse();
  }

  @Test
  void lockOnANewFileKeepsOtherProcessesOutPastTheNextCheckpoint() throws Exception {
    fs.close();
    fs = TFileSystem.open(folder); // one that syncs
    try (FileChannel channel = FileChannel.open(fs.getPath("new"), CREATE, WRITE);
        FileLock lock = channel.lock()) {
      Files.move(fs.getPath("x"), fs.getPath("moved")); // which makes a checkpoint

      assertThat(Child.run(Locker.class, folder.resolve("new")).output()).isEqualTo("refused");
      assertThat(lock.isValid()).isTrue();
    }
    assertThat(Child.run(Locker.class, folder.resolve("new")).output()).isEqualTo("locked");
  }

  static final class Locker {
    private Locker() {}

    public static void main(String[] args) throws IOException {
      try (FileChannel channel = FileChannel.open(Path.of(args[0]), WRITE)) {
        System.out.print(channel.tryLock() == null ? "refused" : "locked");
      }
    }
  }
}
