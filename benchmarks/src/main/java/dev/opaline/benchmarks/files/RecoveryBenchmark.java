package dev.opaline.benchmarks.files;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.benchmarks.harness.Scratch;
import dev.opaline.stm.io.TFileSystem;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Opens a folder whose journal holds a commit of many files, none of which was made. */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.SingleShotTime)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class RecoveryBenchmark {
  private static final String JOURNAL = ".opaline/journal";

  @Param("1000")
  public int files;

  private Path folder;

  @Setup(Level.Iteration)
  public void crash() throws IOException {
    Path source = Scratch.create();
    folder = Scratch.create();
    Files.createDirectory(folder.resolve(JOURNAL).getParent());
    try (FileSystem fs = TFileSystem.open(source, TFileSystem.Option.NO_SYNC)) {
      atomic(
          () -> {
            for (int i = 0; i < files; i++) {
              Files.writeString(fs.getPath("file" + i), "content " + i);
            }
          });
      Files.copy(source.resolve(JOURNAL), folder.resolve(JOURNAL));
    }
    Scratch.delete(source);
  }

  @Benchmark
  public void recover() throws IOException {
    TFileSystem.open(folder).close();
  }

  @TearDown(Level.Iteration)
  public void check() throws IOException {
    if (!Files.readString(folder.resolve("file" + (files - 1))).endsWith(" " + (files - 1))) {
      throw new IllegalStateException("The last file was not recovered");
    }
    Scratch.delete(folder);
  }
}
