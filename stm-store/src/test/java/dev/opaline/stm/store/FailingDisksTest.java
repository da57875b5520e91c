package dev.opaline.stm.store;

import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.PostCommitException;
import dev.opaline.stm.StmException;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.io.FailingDisk;
import dev.opaline.stm.io.store.Disk;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Real file systems that really fail. The property names the script that sets them up. */
@EnabledIfSystemProperty(named = "failing.disk", matches = ".+")
class FailingDisksTest {
  @TempDir Path temp;

  private FailingDisk disk;
  private Path folder;
  private TStore first;

  private TStore make(String type) throws Exception {
    disk = new FailingDisk(temp);
    folder = disk.make(type).resolve("data");
    first = TStore.open(folder, new Disk(true), 20_000);
    return first;
  }

  @AfterEach
  void remove() throws Exception {
    closeAnyhow(first);
    disk.act("remove");
  }

  private void check(Books.Returned returned) throws IOException {
    try (TStore store = TStore.open(folder)) {
      Books books = new Books(store);
      books.check(returned);
      books.write(0, new Random(0));
    }
  }

  private static void work(Books books, int thread, AtomicBoolean stop) {
    try {
      while (!stop.get()) {
        books.write(thread, ThreadLocalRandom.current());
        books.read(ThreadLocalRandom.current());
      }
    } catch (StmException | PostCommitException | CompletionException e) {
      assertThat(e).hasMessageContaining("The store in");
    }
  }

  private static void closeAnyhow(TStore store) {
    try {
      store.close();
    } catch (IOException e) {
      assertThat(e).hasMessageNotContaining("Exception"); // the disk's own words
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "btrfs"})
  void diskThatShutsDownAmidCommitsLosesNoneThatHasReturned(String type) throws Exception {
    TStore store = make(type);
    Books books = new Books(store);
    AtomicBoolean stop = new AtomicBoolean();
    var writers = spawn(() -> inParallel(Books.THREADS, thread -> work(books, thread, stop)));
    untilTrue(() -> books.returned().highest().get(0) > 500);
    // The script can only imitate a shutdown of btrfs, which must then be at rest.
    if (type.equals("btrfs")) {
      stop.set(true);
      writers.join();
      store.checkpoint();
      books.write(0, new Random(0));
    }
    disk.act("shut-down");
    writers.join();
    closeAnyhow(store);
    disk.act("remount");

    check(books.returned());
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "btrfs"})
  void syncThatFailsIsReportedAndTheCacheIsNotBelieved(String type) throws Exception {
    TStore store = make(type);
    Books books = new Books(store);
    books.write(0, new Random(0));
    TQueue<String> large = store.queue("large", String.class);
    disk.act("starve");
    assertThatThrownBy(() -> large.add("text ".repeat(100_000)))
        .isInstanceOf(PostCommitException.class)
        .hasMessageContaining("may not survive");
    assertThatThrownBy(large::size).isInstanceOf(StmException.class);
    store.close();
    disk.act("feed");
    if (!Files.isWritable(folder)) {
      disk.act("remount"); // btrfs may have turned read-only
    }

    int shown;
    try (TStore again = TStore.open(folder)) {
      shown = again.queue("large", String.class).size();
    }
    disk.act("remount");
    try (TStore again = TStore.open(folder)) {
      assertThat(again.queue("large", String.class).size()).isEqualTo(shown);
    }
    check(books.returned());
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "btrfs"})
  void diskThatAnotherProgramFillsRefusesCommitsAndCanBeOpenedAndRead(String type)
      throws Exception {
    TStore store = make(type);
    Books books = new Books(store);
    Random random = new Random(0);
    IntStream.range(0, 100).forEach(i -> books.write(0, random));
    TQueue<String> growing = store.queue("growing", String.class);
    Path filler = folder.resolveSibling("filler");
    FailingDisk.fill(filler);

    // The books alone would fit for ever, since each checkpoint frees what their log took.
    assertThatThrownBy(
            () -> {
              while (growing.add("x".repeat(1_000))) {
                books.write(0, random);
              }
            })
        .isNotInstanceOf(PostCommitException.class)
        .hasMessageContainingAll("nothing was committed", "No space");
    books.check(books.returned());
    store.close();
    try (TStore again = TStore.open(folder)) {
      Books opened = new Books(again);
      opened.check(books.returned());
      Files.delete(filler);
      FailingDisk.run("sync", "--file-system", folder.toString());
      opened.write(0, random);
    }
    disk.act("remount");
    check(books.returned());
  }

  @ParameterizedTest
  @ValueSource(strings = {"ext4", "btrfs"})
  void diskThatTheStoreFillsRefusesCommitsAndLosesNone(String type) throws Exception {
    TStore store = make(type);
    TQueue<String> queue = store.queue("queue", String.class);
    AtomicInteger added = new AtomicInteger();
    for (int length : new int[] {1_000_000, 10_000}) {
      String text = "x".repeat(length);
      inParallel(
          2,
          thread ->
              assertThatThrownBy(
                      () -> {
                        while (queue.add(text)) {
                          added.incrementAndGet();
                        }
                      })
                  .isInstanceOf(StmException.class)
                  .hasMessageContainingAll("nothing was committed", "No space"));
    }
    assertThat(queue.size()).isEqualTo(added.get());
    store.close();
    disk.act("remount");

    try (TStore again = TStore.open(folder)) {
      assertThat(again.queue("queue", String.class).size()).isEqualTo(added.get());
    }
  }
}
