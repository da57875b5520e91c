package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.commitWith;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static dev.opaline.stm.Threads.untilTrue;
import static dev.opaline.stm.Threads.whileRepeating;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Attempt;
import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.Decider;
import dev.opaline.stm.TLong;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.Writer;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

class IsolationTest extends OpenFolder {
  @Test
  void whatWasReadCannotChangeAndNothingElseMatters() throws IOException {
    assertThat(conflict(() -> read("x"), () -> write("x", 1))).isTrue();
    assertThat(conflict(() -> Files.exists(fs.getPath("z")), () -> write("z", 1))).isTrue();
    assertThat(conflict(() -> list("b"), () -> write("b/new", 1))).isTrue();
    assertThat(
            conflict(() -> read("a/deep/file"), () -> Files.move(fs.getPath("a"), fs.getPath("c"))))
        .isTrue();
    assertThat(conflict(() -> write("b/one", 1), () -> write("b/two", 1))).isFalse();
    assertThat(conflict(() -> write("x", 2), () -> write("y", 2))).isFalse();
    assertThat(conflict(() -> list("b"), () -> write("b/one", 2))).isFalse();
  }

  @Test
  @Tag("optimistic")
  void attemptNeverReadsFromALaterCommitEvenInTheMiddleOfAFile() throws IOException {
    write("x", "aaaa");
    List<String> seen = new ArrayList<>();
    AtomicBoolean first = new AtomicBoolean(true);
    atomic(
        () -> {
          try (InputStream in = Files.newInputStream(fs.getPath("x"))) {
            String start = new String(in.readNBytes(2), UTF_8);
            if (first.getAndSet(false)) {
              elsewhere(() -> write("x", "bbbb"));
            }
            seen.add(start + new String(in.readAllBytes(), UTF_8));
          }
        });
    assertThat(seen).containsExactly("bbbb");
  }

  @Test
  @Tag("optimistic")
  void pathWhoseVersionWasCollectedStillShowsAsChanged() throws IOException {
    TLong commits = new TLong();
    List<String> seen = new ArrayList<>();
    atomic(
        () -> {
          long count = commits.get();
          if (count == 0) {
            elsewhere(() -> atomic(() -> write("x", commits.update(value -> value + 1))));
            System.gc();
          }
          seen.add(count + " " + read("x"));
        });
    assertThat(seen).containsExactly("1 1");
  }

  @Test
  void filesAndRefsChangeAsOneUnderContention() throws IOException {
    TLong count = new TLong();
    write("x", 0);
    write("y", 0);
    Block<IOException> audit =
        () -> assertThat(List.of(read("x"), read("y"))).containsOnly("" + count.get());
    whileRepeating(
        2,
        () -> atomic((Runnable) audit),
        () ->
            inParallel(
                4,
                thread -> {
                  Block<IOException> raise =
                      () -> {
                        write("x", Long.parseLong(read("x")) + 1);
                        Files.move(
                            write("draft", count.update(n -> n + 1)),
                            fs.getPath("y"),
                            REPLACE_EXISTING);
                        Files.writeString(fs.getPath("a/log"), "+", APPEND);
                      };
                  IntStream.range(0, 150).forEach(i -> atomic((Runnable) raise));
                }));
    assertThat(read("x")).isEqualTo("600");
    assertThat(read("a/log")).hasSize(605);
  }

  @Test
  void retryWakesWhenAFileOrAListingChanges() throws IOException {
    var forFile = spawn(() -> atomic(() -> await(read("x").equals("go")))).parked();
    var forListing = spawn(() -> atomic(() -> await(list("b").size() > 1))).parked();
    System.gc();
    write("x", "go");
    write("b/second", "");
    forFile.join();
    forListing.join();
  }

  @Test
  void snapshotIsRefusedClearly() {
    assertThatIllegalStateException()
        .isThrownBy(() -> snapshot(() -> read("x")))
        .withMessageContaining("use atomic");
  }

  @Test
  void filesAndASecondDeciderAreRefusedTogether() throws IOException {
    Decider other =
        new Decider() {
          @Override
          public void commit() {}

          @Override
          public void rollback() {}
        };
    assertThatIllegalStateException()
        .isThrownBy(
            () ->
                atomic(
                    () -> {
                      commitWith(other);
                      write("x", "new");
                    }));
    orElse(
        () -> {
          write("x", "undone");
          await(false);
        },
        () -> commitWith(other));
    assertThat(read("x")).isEqualTo("x");
  }

  @Test
  void streamOutsideABlockReadsOneVersionAndCommitsWhenClosed() throws IOException {
    write("x", "aaaa");
    try (InputStream in = Files.newInputStream(fs.getPath("x"));
        OutputStream one = Files.newOutputStream(fs.getPath("y"), APPEND);
        OutputStream two = Files.newOutputStream(fs.getPath("y"), APPEND)) {
      assertThat(in.read()).isEqualTo('a');
      write("x", "b");
      assertThat(in.readAllBytes()).asString(UTF_8).isEqualTo("aaa");
      one.write('1');
      two.write('2');
      assertThat(read("y")).isEqualTo("y");
    }
    assertThat(read("y")).isEqualTo("y21");
  }

  @Test
  void streamMayNotCrossTheEdgeOfABlock() throws IOException {
    assertThatIllegalStateException()
        .isThrownBy(() -> atomic(() -> Files.newBufferedWriter(fs.getPath("x")).write("buffered")))
        .withMessageContainingAll("x", "still open");
    assertThat(read("x")).isEqualTo("x");

    InputStream escaped = atomic(() -> Files.newInputStream(fs.getPath("x")));
    assertThatIllegalStateException().isThrownBy(escaped::read);
    assertThatIllegalStateException().isThrownBy(() -> atomic(() -> escaped.read()));
    escaped.close();

    OutputStream outside = Files.newOutputStream(fs.getPath("x"));
    assertThatIllegalStateException().isThrownBy(() -> atomic(() -> outside.write(1)));
    assertThatIllegalStateException().isThrownBy(() -> atomic(outside::close));
    assertThat(read("x")).isEqualTo("x");
  }

  @Test
  void undoneBlockTakesBackItsPartOfAnOpenStream() throws IOException {
    atomic(
        () -> {
          try (OutputStream out = Files.newOutputStream(fs.getPath("x"))) {
            out.write('1');
            orElse(
                () -> {
                  out.write(new byte[300_000]);
                  await(false);
                },
                () -> out.write('2'));
          }
        });
    assertThat(read("x")).isEqualTo("12");
  }

  @Test
  void interruptsNeitherBreakACommitNorCloseTheJournal() throws IOException {
    fs.close();
    fs = TFileSystem.open(folder);
    var writer =
        spawn(
            () -> {
              for (int i = 0; i < 50; i++) {
                Thread.currentThread().interrupt();
                atomic(
                    () ->
                        Files.move(
                            write("draft", read("x") + "+"), fs.getPath("x"), REPLACE_EXISTING));
                assertThat(Thread.interrupted()).isTrue();
              }
            });
    untilTrue(
        () -> {
          writer.thread().interrupt();
          return writer.future().isDone();
        });
    writer.join();
    assertThat(read("x")).hasSize(51);
  }

  @Test
  void whatABlockHasChangedItselfIsStillWatchedForOthersChanges() throws IOException {
    for (int i = 0; i < 40; i++) {
      String name = "b/" + i;
      Computation<?, IOException> addAndList = () -> write(name + "mine", 1) + " " + list("b");
      assertThat(conflict(addAndList, () -> write(name + "theirs", 1))).isTrue();
    }
    write("x", "aaaa");
    List<String> seen = new ArrayList<>();
    Attempt attempt =
        tryAtomic(
            () -> {
              Files.writeString(fs.getPath("x"), "+", APPEND);
              elsewhere(() -> write("x", "bbbbbb"));
              seen.add(read("x"));
            });
    assertThat(attempt.committed()).isFalse();
    assertThat(seen).isEmpty();
  }

  @Test
  void streamThatOnlyAnUndoneBlockHasClosedDropsNothingInSilence() throws IOException {
    Block<IOException> block =
        () -> {
          Writer writer = Files.newBufferedWriter(fs.getPath("x"));
          writer.write("buffered");
          orElse(
              () -> {
                writer.close();
                await(false);
              },
              () -> {});
        };
    assertThatIllegalStateException().isThrownBy(() -> atomic(block));
    assertThat(read("x")).isEqualTo("x");
  }

  @Test
  void streamOutsideABlockDoesNotPatchAFileThatAnotherProgramHasPutInItsPlace() throws IOException {
    OutputStream patch = Files.newOutputStream(fs.getPath("x"), WRITE);
    patch.write('!');
    Files.move(folder.resolve("y"), folder.resolve("x"), REPLACE_EXISTING);

    assertThatThrownBy(patch::close).hasMessageContaining("nothing was written");

    assertThat(read("x")).isEqualTo("y");
  }
}
