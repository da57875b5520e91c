package dev.opaline.stm.store;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.assertj.core.api.Assertions.entry;
import static org.junit.jupiter.api.Named.named;

import dev.opaline.stm.Change;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.io.Warnings;
import dev.opaline.stm.io.WatchedDisk;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Named;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

class CheckpointsTest extends InFolder {
  private static final long SLACK = 20_000;
  private static final String KILOBYTE = "x".repeat(1_000);

  private void reopenWithCheckpoints() throws IOException {
    store.close();
    store = TStore.open(folder(), disk, SLACK);
  }

  private long size() {
    return file().toFile().length();
  }

  private TMap<Integer, String> texts() {
    return store.map("texts", Integer.class, String.class);
  }

  static Stream<Named<Consumer<CheckpointsTest>>> waysToMakeGarbage() {
    return Stream.of(
        named("clear", test -> test.texts().clear()),
        named("remove", test -> test.texts().keySet().removeIf(key -> true)),
        named("shorter values", test -> test.texts().replaceAll((key, value) -> "")),
        named("drop", test -> test.store.drop("texts")));
  }

  @ParameterizedTest
  @MethodSource("waysToMakeGarbage")
  void fileShrinksWithTheLiveData(Consumer<CheckpointsTest> way) throws IOException {
    IntStream.range(0, 1_000).forEach(key -> texts().put(key, KILOBYTE));
    reopenWithCheckpoints();
    assertThat(size()).isGreaterThan(1_000_000);

    way.accept(this);
    untilTrue(() -> size() < 50_000);
  }

  @Test
  void fileOfAProgramThatNeverRunsForLongStaysSmall() throws IOException {
    for (int run = 0; run < 60; run++) {
      reopenWithCheckpoints();
      assertThat(size()).isLessThan(2 * SLACK);
      texts().put(1, KILOBYTE);
      queue().add(KILOBYTE);
      queue().remove();
      store.ref("ref", String.class, "").set(KILOBYTE);
    }
  }

  @Test
  void dataThatOnlyGrowsIsNotRewritten() throws IOException {
    reopenWithCheckpoints();
    AtomicInteger renames = new AtomicInteger();
    disk.watcher = (call, path) -> renames.addAndGet(call.equals("rename") ? 1 : 0);
    IntStream.range(0, 1_000).forEach(key -> texts().put(key, KILOBYTE));
    store.close();
    assertThat(renames).hasValue(0);
  }

  @ParameterizedTest
  @ValueSource(strings = {"create", "write", "sync"})
  void commitsGoOnWhileTheDraftIsWritten(String stalled) throws IOException {
    texts().put(0, "before");
    Threads.Pause pause = new Threads.Pause();
    disk.watcher =
        (call, path) -> {
          if (call.equals(stalled) && path.endsWith("store.new")) {
            pause.here();
          }
        };
    pause.start(store::checkpoint);
    texts().put(1, "during");
    atomicAsync(task -> new Thread(task).start(), texts()::clear).join();
    store.number("made during", 4).add(1);
    pause.finish();
    texts().put(2, "after");
    reopen();

    assertThat(texts()).containsOnlyKeys(2);
    assertThat(store.number("made during", 0).get()).isEqualTo(5);
  }

  @Test
  void commitsThatOutrunACheckpointAreSlowedDownAndNeverStopped() throws IOException {
    reopenWithCheckpoints();
    TMap<Integer, String> texts = texts();
    Threads.Pause pause = new Threads.Pause();
    disk.watcher =
        (call, path) -> {
          if (call.equals("create")) {
            pause.here();
          }
        };
    pause.start(store::checkpoint);
    AtomicBoolean stop = new AtomicBoolean();
    AtomicInteger commits = new AtomicInteger();
    var writer =
        spawn(
            () -> {
              while (!stop.get()) {
                texts.put(commits.incrementAndGet() % 2, KILOBYTE);
              }
            });

    untilTrue(() -> LockSupport.getBlocker(writer.thread()) instanceof Pace);
    int slowFrom = commits.get();
    untilTrue(() -> commits.get() > slowFrom + 1);
    stop.set(true);
    writer.join();
    pause.finish();
  }

  @Test
  void commitThatHasRoomBeforeACheckpointNeedsNoneAfterIt() throws IOException {
    TMap<Integer, String> texts = texts();
    Threads.Pause pause = new Threads.Pause();
    pause.start(
        () ->
            atomic(
                () -> {
                  texts.put(1, KILOBYTE);
                  defer(
                      new Change() {
                        @Override
                        public void prepare() {
                          pause.here();
                        }

                        @Override
                        public void apply() {}
                      });
                }));
    store.checkpoint();
    long size = size();
    pause.finish();

    assertThat(size()).isEqualTo(size);
    reopen();
    assertThat(texts()).containsOnlyKeys(1);
  }

  @Test
  void roomOfCommitsThatFailIsUsedAgain() {
    TMap<Integer, String> texts = texts();
    for (int i = 0; i < 500; i++) {
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        texts.put(1, KILOBYTE);
                        defer(
                            new Change() {
                              @Override
                              public void prepare() throws IOException {
                                throw new IOException();
                              }

                              @Override
                              public void apply() {}
                            });
                      }))
          .isInstanceOf(StmException.class);
    }
    assertThat(size()).isLessThan(50_000);
  }

  @ParameterizedTest
  @ValueSource(strings = {"create", "write", "sync", "rename"})
  void checkpointThatFailsChangesNothingAndIsTriedAgain(String failing) throws IOException {
    reopenWithCheckpoints();
    try (Warnings warnings = new Warnings()) {
      disk.watcher =
          (call, path) -> {
            if (call.equals(failing) && path.endsWith("store.new")) {
              throw new IOException("No space left on device");
            }
          };
      IntStream.range(0, 200).forEach(i -> texts().put(1, KILOBYTE + i));
      untilTrue(() -> !warnings.all().isEmpty());
      assertThatThrownBy(store::checkpoint).hasMessageContaining("No space");
      assertThat(folder().resolve("store.new")).doesNotExist();
      disk.watcher = (call, path) -> {};
      untilTrue(() -> size() < 50_000);
    }
    reopen();
    assertThat(texts()).containsExactly(entry(1, KILOBYTE + 199));
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 2})
  void fileThatCannotBeReplacedWhileItIsOpenIsClosedFirst(int refusals) throws IOException {
    AtomicInteger left = new AtomicInteger(refusals);
    number().add(1);
    disk.watcher =
        (call, path) -> {
          if (call.equals("rename") && left.getAndDecrement() > 0) {
            throw new AccessDeniedException(path.toString());
          }
        };
    assertThat(catchThrowable(store::checkpoint) == null).isEqualTo(refusals == 1);
    number().add(1);
    reopen();
    assertThat(number().get()).isEqualTo(2);
  }

  @Test
  void fullDiskRefusesTheCommitAndTheStoreStaysUsable() throws IOException {
    texts().put(0, "before");
    TLong plain = new TLong();
    WatchedDisk.Watcher full =
        (call, path) -> {
          if (call.equals("write") || call.equals("create")) {
            throw new IOException("No space left on device");
          }
        };
    for (int run = 0; run < 2; run++) {
      disk.watcher = full;
      TMap<Integer, String> texts = texts();
      assertThatThrownBy(
              () ->
                  atomic(
                      () -> {
                        plain.add(1);
                        texts.put(1, KILOBYTE.repeat(100));
                      }))
          .isInstanceOf(StmException.class)
          .hasMessageContainingAll("nothing was committed", "No space");
      assertThat(texts).containsOnlyKeys(0);
      assertThat(plain.get()).isZero();
      store.close();
      store = TStore.open(folder(), disk, SLACK);
    }
    disk.watcher = (call, path) -> {};
    texts().put(2, "after");
    reopen();
    assertThat(texts()).containsOnlyKeys(0, 2);
  }

  @Test
  void newFileAndBackupKeepThePermissions() throws IOException {
    var mine = PosixFilePermissions.fromString("rw-------");
    Files.setPosixFilePermissions(file(), mine);
    store.checkpoint();
    store.backup(temp.resolve("backup"));

    assertThat(Files.getPosixFilePermissions(file())).isEqualTo(mine);
    assertThat(Files.getPosixFilePermissions(temp.resolve("backup/store"))).isEqualTo(mine);
  }
}
