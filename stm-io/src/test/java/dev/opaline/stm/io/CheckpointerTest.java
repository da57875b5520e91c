package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.untilCollected;
import static dev.opaline.stm.Threads.untilTrue;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.Threads;
import java.io.IOException;
import java.io.OutputStream;
import java.lang.ref.WeakReference;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The journal is emptied soon after a commit, and at an exit, so that edits survive. */
class CheckpointerTest {
  private static final Duration NEVER = Duration.ofDays(1);

  @TempDir Path temp;
  private Path root;

  @BeforeEach
  void makeFolder() throws IOException {
    root = Scenario.before(temp).toRealPath();
  }

  private List<Thread> threadsOfTheFolder() {
    return Thread.getAllStackTraces().keySet().stream()
        .filter(thread -> thread.getName().endsWith(root.toString()))
        .toList();
  }

  @Test
  void idleProgramEmptiesItsJournalEachTimeAndKeepsNoThread() throws IOException {
    try (FileSystem fs = TFileSystem.open(root)) {
      assertThat(threadsOfTheFolder()).isEmpty();
      for (String text : List.of("first", "second")) {
        Files.writeString(fs.getPath("x"), text);
        untilTrue(() -> Trees.journalIsEmpty(root) && threadsOfTheFolder().isEmpty());
      }
    }
  }

  @Test
  void steadyCommitsDoNotPutTheCheckpointOff() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    CountDownLatch checkpoints = new CountDownLatch(3);
    disk.watcher =
        (call, path) -> {
          if (call.equals("truncate") && Thread.currentThread().getName().startsWith("opaline")) {
            checkpoints.countDown();
          }
        };
    try (FileSystem fs = disk.openFolder(root, Duration.ofMillis(100))) {
      Block<IOException> commit = () -> Files.writeString(fs.getPath("x"), "text");
      Threads.whileRepeating(1, commit, () -> Threads.pass(checkpoints));
    }
  }

  @Test
  void closeLeavesNoThreadAndNoHook() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    try (FileSystem fs = disk.openFolder(root, NEVER)) {
      Files.writeString(fs.getPath("x"), "text");
      assertThat(threadsOfTheFolder()).singleElement().matches(Thread::isDaemon);
    }

    assertThat(threadsOfTheFolder()).isEmpty();
    untilCollected(closedFolderOfItsOwn());
  }

  /** A hook that was left would reach the disk. */
  private WeakReference<?> closedFolderOfItsOwn() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    disk.openFolder(root).close();
    return new WeakReference<>(disk);
  }

  @Test
  void checkpointThatFailsUnseenKeepsTheJournalAndIsReported() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    CountDownLatch committed = new CountDownLatch(1);
    FileSystem fs = disk.openFolder(root, Duration.ZERO);
    disk.watcher =
        (call, path) -> {
          if (call.equals("sync") && path.endsWith("x")) {
            Threads.pass(committed);
            throw new IOException("injected");
          }
        };
    Files.writeString(fs.getPath("x"), "text");
    committed.countDown();
    untilTrue(() -> threadsOfTheFolder().isEmpty());

    assertThatThrownBy(() -> Files.size(fs.getPath("y"))).hasMessageContaining("injected");
    assertThatThrownBy(fs::close).hasMessageContaining("injected");
    assertThat(Trees.journalIsEmpty(root)).isFalse();
  }

  @ParameterizedTest
  @ValueSource(strings = {"return", "exit", "commit in a hook", "open in a hook"})
  void afterAnExitWithoutCloseEveryEditStays(String how) throws Exception {
    assertThat(Child.run(Exiting.class, root, how)).isEqualTo(new Child.Exit(0, ""));

    assertThat(Trees.journalIsEmpty(root)).isTrue();
    assertThat(Trees.contents(root))
        .containsEntry("x", how.endsWith("hook") ? "from a hook" : "new x")
        .containsEntry("b/file", how.equals("commit in a hook") ? "half" : "b/file");
    Files.writeString(root.resolve("x"), "edited");
    Files.delete(root.resolve("a/log"));
    Map<String, String> edited = Trees.of(root);
    TFileSystem.open(root).close();
    assertThat(Trees.of(root)).isEqualTo(edited);
    assertThat(Trees.home(root)).containsExactly("journal", "lock");
  }

  @Test
  @Tag("slow")
  void diskThatHangsDoesNotHoldUpTheExitForEver() throws Exception {
    assertThat(Child.run(Exiting.class, root, "hang").status()).isZero();

    assertThat(Trees.journalIsEmpty(root)).isFalse();
  }

  /** Commits, leaves a stream half written, and exits without closing anything. */
  static final class Exiting {
    private Exiting() {}

    public static void main(String[] args) throws IOException {
      Path root = Path.of(args[0]);
      WatchedDisk disk = new WatchedDisk();
      FileSystem fs = disk.openFolder(root, NEVER);
      Scenario.ORDINARY.commit(fs);
      OutputStream open = Files.newOutputStream(fs.getPath("b/file"));
      open.write("half".getBytes(UTF_8));
      switch (args[1]) {
        case "exit" -> System.exit(0);
        case "hang" -> disk.watcher = (call, path) -> new Semaphore(0).acquireUninterruptibly();
        case "commit in a hook" ->
            atExit(
                () -> {
                  untilTrue(() -> Trees.journalIsEmpty(root)); // the library's hook is done
                  open.close();
                  atomic(() -> Files.writeString(fs.getPath("x"), "from a hook"));
                });
        case "open in a hook" -> {
          silently(fs::close);
          atExit(() -> Files.writeString(disk.openFolder(root).getPath("x"), "from a hook"));
        }
        default -> {}
      }
    }

    private static void atExit(Block<IOException> steps) {
      Runtime.getRuntime().addShutdownHook(new Thread(steps));
    }

    private static void silently(Block<IOException> steps) throws IOException {
      try (Warnings warnings = new Warnings()) {
        steps.execute();
        assertThat(warnings.all()).hasSize(1);
      }
    }
  }
}
