package dev.opaline.stm.io;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.io.TFileSystem.Option.NO_SYNC;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.Block;
import dev.opaline.stm.Computation;
import dev.opaline.stm.StmException;
import dev.opaline.stm.TLong;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;

/** Gives each test an open folder with a few files, and checks that nothing is left behind. */
abstract class OpenFolder {
  @TempDir Path temp;
  Path folder;
  FileSystem fs;

  @BeforeEach
  void open() throws IOException {
    folder = Scenario.before(temp);
    fs = TFileSystem.open(folder, NO_SYNC);
  }

  @AfterEach
  void nothingIsLeftBehind() throws IOException {
    fs.close();
    assertThat(Trees.home(folder)).containsExactly("journal", "lock");
  }

  String read(String name) throws IOException {
    return Files.readString(fs.getPath(name));
  }

  Path write(String name, Object text) throws IOException {
    return Files.writeString(fs.getPath(name), text.toString());
  }

  List<Path> list(String name) throws IOException {
    try (Stream<Path> all = Files.list(fs.getPath(name))) {
      return all.toList();
    }
  }

  /** Whether a block that ran {@code mine} fails when {@code theirs} commits meanwhile. */
  static boolean conflict(Computation<?, IOException> mine, Computation<?, IOException> theirs)
      throws IOException {
    return !tryAtomic(
            () -> {
              var unused = mine.compute();
              new TLong().set(1);
              elsewhere(theirs);
            })
        .committed();
  }

  /** The block fails before its commit point, with this in the message, and changes nothing. */
  static void assertRolledBack(FileSystem target, String reason, Block<IOException> block)
      throws IOException {
    TLong ref = new TLong();
    Throwable thrown =
        catchThrowable(
            () ->
                atomic(
                    () -> {
                      ref.set(1);
                      Files.writeString(target.getPath("first"), "first");
                      block.execute();
                    }));

    assertThat(thrown)
        .isInstanceOfAny(StmException.class, IOException.class)
        .hasMessageContaining(reason);
    assertThat(ref.get()).isZero();
    assertThat(Files.exists(target.getPath("first"))).isFalse();
    Files.writeString(target.getPath("works"), "still");
  }
}
