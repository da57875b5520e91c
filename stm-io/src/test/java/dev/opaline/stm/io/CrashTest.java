package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Whatever goes wrong, and whenever, only the old or the new state comes out. */
class CrashTest {
  @TempDir Path temp;

  private static Map<String, String> recovered(Path root) throws IOException {
    TFileSystem.open(root, NO_SYNC).close();
    assertThat(Trees.home(root)).containsExactly("journal", "lock");
    return Trees.of(root);
  }

  /** What a loss of power has torn cannot be told from an edit, so it may be kept aside. */
  private static Map<String, String> repaired(Path image) throws IOException {
    TFileSystem.open(image, NO_SYNC).close();
    assertThat(Trees.home(image)).contains("journal", "lock").isSubsetOf("journal", "lock", "kept");
    return Trees.of(image);
  }

  @Test
  @Tag("slow")
  void childThatHaltsAtEveryStepOfACommitAndOfItsRecovery() throws Exception {
    Map<String, String> old = Trees.of(Scenario.before(temp));
    Map<String, String> committed = Scenario.RENAMES.after(temp);
    List<Boolean> outcomes = new ArrayList<>();
    for (int step = 0, status = Child.HALTED; status == Child.HALTED; step++) {
      Path root = Scenario.before(temp);
      status = Child.run("C", root, Scenario.RENAMES, step).status();
      Map<String, String> tree = recovered(root);
      assertThat(tree).isIn(old, committed);
      outcomes.add(tree.equals(committed));
    }
    assertThat(outcomes).hasSizeGreaterThan(10).startsWith(false).endsWith(true).isSorted();

    for (int step = 0, status = Child.HALTED; status == Child.HALTED; step++) {
      Path root = Scenario.before(temp);
      leaveUnapplied(root, Scenario.RENAMES);
      status = Child.run("C", root, "open", step).status();
      assertThat(recovered(root)).isEqualTo(committed);
    }
  }

  /** Commits to the journal, and fails before the first change of a file. */
  static void leaveUnapplied(Path root, Scenario scenario) throws IOException {
    WatchedDisk disk = new WatchedDisk();
    try (FileSystem fs = disk.openFolder(root)) {
      AtomicBoolean committed = new AtomicBoolean();
      disk.watcher =
          (call, path) -> {
            if (path.endsWith("journal")) {
              committed.compareAndSet(false, call.equals("sync"));
            } else if (committed.get()) {
              throw new IOException("injected");
            }
          };
      assertThatThrownBy(() -> scenario.commit(fs)).isInstanceOf(PostCommitException.class);
      assertThatThrownBy(() -> Files.size(fs.getPath("x"))).hasMessageContaining("open it again");
    }
  }

  @ParameterizedTest
  @EnumSource
  void lossOfPowerAtEveryStepOfACommitAndOfItsRecovery(Scenario scenario) throws IOException {
    Path root = Scenario.before(temp);
    Map<String, String> committed = scenario.after(temp);
    Set<Map<String, String>> allowed = new HashSet<>(List.of(Trees.of(root), committed));
    Random random = new Random(1);
    PowerDisk disk = new PowerDisk(root);
    disk.watcher = losingPower(disk, random, allowed);
    try (FileSystem fs = disk.openFolder(root)) {
      scenario.commit(fs);
      allowed.retainAll(List.of(committed));
      disk.watcher.before("return", root);
    }
    disk.watcher.before("end", root);

    Path unapplied = Scenario.before(temp);
    leaveUnapplied(unapplied, scenario);
    PowerDisk recovering = new PowerDisk(unapplied);
    recovering.watcher = losingPower(recovering, random, allowed);
    recovering.openFolder(unapplied).close();
  }

  private WatchedDisk.Watcher losingPower(
      PowerDisk disk, Random random, Set<Map<String, String>> allowed) {
    return (call, path) -> {
      if (Set.of("sync", "return", "end").contains(call)) { // the most is unsynced just then
        for (double chance : new double[] {0, 0.3, 0.5, 0.5, 0.7, 1}) {
          assertThat(repaired(disk.image(temp, random, chance)))
              .as("%s %s", call, path)
              .isIn(allowed);
        }
      }
    };
  }

  @Test
  void lossOfPowerAfterManyCommitsOnTheSamePaths() throws IOException {
    Path root = Scenario.before(temp);
    Random random = new Random(2);
    PowerDisk disk = new PowerDisk(root);
    try (FileSystem fs = disk.openFolder(root)) {
      for (int i = 0; i < 60; i++) {
        Path file = fs.getPath(random.nextBoolean() ? "x" : "a/log");
        switch (random.nextInt(i == 50 ? 1 : 5)) {
          case 0 -> Files.deleteIfExists(file);
          case 1 -> Files.writeString(file, "set " + i);
          default -> Files.writeString(file, " add " + i, CREATE, APPEND);
        }
        if (i == 40) {
          Files.delete(fs.getPath("y"));
          Files.createDirectory(fs.getPath("y"));
        }
        assertThat(repaired(disk.image(temp, random, 0.5))).isEqualTo(Trees.of(root));
      }
    }
  }

  @ParameterizedTest
  @EnumSource
  void failureOfEachCallOfTheDisk(Scenario scenario) throws IOException {
    Map<String, String> old = Trees.of(Scenario.before(temp));
    Map<String, String> committed = scenario.after(temp);
    Set<Class<?>> seen = new HashSet<>();
    AtomicInteger left = new AtomicInteger(-1);
    for (int failing = 0; left.get() < 0; failing++) {
      Path root = Scenario.before(temp);
      WatchedDisk disk = new WatchedDisk();
      TLong ref = new TLong();
      FileSystem fs = disk.openFolder(root);
      left.set(failing);
      disk.watcher =
          (call, path) -> {
            if (left.getAndDecrement() == 0) {
              throw new IOException("injected");
            }
          };
      Throwable thrown =
          catchThrowable(
              () ->
                  atomic(
                      () -> {
                        ref.set(1);
                        scenario.commit(fs);
                      }));
      boolean reported = thrown == null || thrown instanceof PostCommitException;
      if (thrown != null) {
        assertThat(thrown).hasStackTraceContaining("injected");
        seen.add(thrown.getClass());
      }
      var unusedFailureOfClose = catchThrowable(fs::close);
      assertThat(ref.get()).isEqualTo(reported ? 1 : 0);
      assertThat(recovered(root)).as("call %d", failing).isEqualTo(reported ? committed : old);
    }
    assertThat(seen).contains(StmException.class, PostCommitException.class);
  }

  @Test
  void failedSyncIsNeverBelievedAfterwards() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    try (FileSystem fs = disk.openFolder(temp)) {
      AtomicBoolean failed = new AtomicBoolean();
      disk.watcher =
          (call, path) -> {
            if (call.equals("sync") && !failed.getAndSet(true)) {
              throw new IOException("injected");
            }
          };
      assertThatThrownBy(() -> Files.writeString(fs.getPath("a"), ""))
          .hasMessageContaining("injected");
      assertThatThrownBy(() -> Files.writeString(fs.getPath("b"), ""))
          .hasMessageContaining("refuses further work");
    }
    assertThat(recovered(temp)).isEmpty();
  }

  @Test
  void threadsThatCommitTogetherShareASync() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    Pause pause = new Pause();
    AtomicInteger syncs = new AtomicInteger();
    try (FileSystem fs = disk.openFolder(temp)) {
      disk.watcher =
          (call, path) -> {
            if (call.equals("sync") && syncs.incrementAndGet() == 1) {
              pause.here();
            }
          };
      pause.start(() -> atomic(() -> Files.writeString(fs.getPath("first"), "text")));
      List<Task<Path>> others = new ArrayList<>();
      for (int i = 0; i < 7; i++) {
        Path file = fs.getPath("file" + i);
        others.add(spawn(() -> atomic(() -> Files.writeString(file, "text"))).parked());
      }
      pause.finish();
      others.forEach(Task::join);
      assertThat(syncs).hasValue(2);
    }
    assertThat(Trees.of(temp)).hasSize(8);
  }

  @Test
  void writeOutsideABlockThatFailsHalfWayLeavesTheFileAsItWas() throws IOException {
    WatchedDisk disk = new WatchedDisk();
    try (FileSystem fs = disk.openFolder(Trees.fill(temp, "x"))) {
      AtomicInteger writes = new AtomicInteger();
      disk.watcher =
          (call, path) -> {
            if (call.equals("write") && writes.incrementAndGet() == 3) {
              throw new IOException("injected");
            }
          };
      assertThatThrownBy(() -> Files.write(fs.getPath("x"), new byte[500_000]))
          .hasMessage("injected");
    }
    assertThat(temp.resolve("x")).hasContent("x");
  }
}
