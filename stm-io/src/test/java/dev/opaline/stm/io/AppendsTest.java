package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.whileRepeating;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Block;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Threads.Task;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Blocks that only append to one file commute. */
class AppendsTest extends OpenFolder {
  private Path append(String name, String text) throws IOException {
    return Files.writeString(fs.getPath(name), text, CREATE, APPEND);
  }

  @Test
  void eachBlockRunsOnceAndItsLinesLandWholeInOneOrderInAllFiles() throws IOException {
    AtomicInteger runs = new AtomicInteger();
    inParallel(
        8,
        thread -> {
          for (int i = 0; i < 100; i++) {
            String line = thread + " " + i;
            Block<IOException> block =
                () -> {
                  runs.incrementAndGet();
                  append("log", line);
                  append("b/copy", line + "\n");
                  append("log", "\n");
                };
            atomic((Runnable) block);
          }
        });

    assertThat(runs).hasValue(800);
    List<String> lines = read("log").lines().toList();
    assertThat(read("b/copy")).isEqualTo(read("log"));
    for (int thread = 0; thread < 8; thread++) {
      String prefix = thread + " ";
      assertThat(lines.stream().filter(line -> line.startsWith(prefix)))
          .containsExactlyElementsOf(IntStream.range(0, 100).mapToObj(i -> prefix + i).toList());
    }
  }

  @Test
  void blocksThatConflictOtherwiseAppendInTheirSerialOrder() throws IOException {
    TLong number = new TLong();
    Block<IOException> next = () -> append("log", number.update(n -> n + 1) + "\n");
    Block<IOException> audit =
        () ->
            assertThat(Files.exists(fs.getPath("log")) ? read("log").lines().count() : 0)
                .isEqualTo(number.get());

    whileRepeating(
        1,
        () -> atomic((Runnable) audit),
        () ->
            inParallel(4, thread -> IntStream.range(0, 100).forEach(i -> atomic((Runnable) next))));

    assertThat(read("log").lines().map(Long::valueOf)).hasSize(400).isSorted();
  }

  @Test
  void appendConflictsOnlyWithWhatItDependsOn() throws IOException {
    assertThat(conflict(() -> append("x", "1"), () -> append("x", "2"))).isFalse();
    assertThat(conflict(() -> append("new", "1"), () -> append("new", "2"))).isFalse();
    assertThat(read("x") + " " + read("new")).isEqualTo("x21 21");

    assertThat(conflict(() -> Files.size(fs.getPath("x")), () -> append("x", "3"))).isTrue();
    assertThat(conflict(() -> Files.exists(fs.getPath("z")), () -> append("z", ""))).isTrue();
    assertThat(conflict(() -> list("b"), () -> append("b/new", "1"))).isTrue();
    assertThat(conflict(() -> append("x", "4"), () -> write("x", ""))).isTrue();
    assertThat(conflict(() -> append("y", "5"), () -> Files.deleteIfExists(fs.getPath("y"))))
        .isTrue();
    assertThat(
            conflict(
                () -> append("a/log", "6"), () -> Files.move(fs.getPath("a"), fs.getPath("c"))))
        .isTrue();
  }

  @Test
  void blockSeesItsOwnAppendsHoweverItLooks() throws IOException {
    atomic(
        () -> {
          try (OutputStream out = Files.newOutputStream(fs.getPath("a/log"), APPEND)) {
            out.write('1');
            orElse(() -> await(read("a/log").isEmpty()), () -> out.write('2'));
            assertThat(snapshot(() -> read("a/log"))).isEqualTo("a/log12");
            Files.move(fs.getPath("a/log"), fs.getPath("moved"));
            out.write('3');
          }
          append("b/new", "new");
          append("a/deep/file", "+");
          assertThat(list("b")).hasSize(2);
          Files.move(fs.getPath("a"), fs.getPath("c"));
        });

    assertThat(List.of(read("moved"), read("b/new"), read("c/deep/file")))
        .containsExactly("a/log123", "new", "a/deep/file+");
  }

  @Test
  void appendersShareASyncAndSurviveALossOfPowerAtAnyOfThem() throws IOException {
    fs.close();
    PowerDisk disk = new PowerDisk(folder);
    fs = disk.openFolder(folder);
    Pause pause = new Pause();
    AtomicInteger syncs = new AtomicInteger();
    disk.watcher =
        (call, path) -> {
          if (call.equals("sync") && path.endsWith("journal") && syncs.incrementAndGet() == 1) {
            pause.here();
          }
        };
    pause.start(() -> append("x", "0"));
    List<Task<Path>> others = new ArrayList<>();
    for (int i = 1; i < 8; i++) {
      String digit = String.valueOf(i);
      others.add(spawn(() -> atomic(() -> append("x", digit))).parked());
    }

    pause.finish();
    others.forEach(Task::join);

    assertThat(syncs).hasValue(2);
    Random random = new Random(4);
    for (int i = 0; i < 20; i++) {
      Path image = disk.image(temp, random, 0.5);
      TFileSystem.open(image, NO_SYNC).close();
      assertThat(image.resolve("x")).hasContent("x01234567");
    }
  }

  @Test
  void appendSurvivesALossOfPowerEvenIfAnotherProgramNeverSyncedTheFile() throws IOException {
    fs.close();
    PowerDisk disk = new PowerDisk(folder);
    fs = disk.openFolder(folder);
    try (var file = disk.open(folder.toRealPath().resolve("b/ledger"), CREATE, WRITE)) {
      file.write(ByteBuffer.wrap(new byte[] {'1'}), 0);
    }

    append("b/ledger", "2");

    Path image = disk.image(temp, new Random(1), 0);
    TFileSystem.open(image, NO_SYNC).close();
    assertThat(image.resolve("b/ledger")).hasContent("12");
  }
}
