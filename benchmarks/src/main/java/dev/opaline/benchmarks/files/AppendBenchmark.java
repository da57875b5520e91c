package dev.opaline.benchmarks.files;

import static dev.opaline.stm.Stm.atomic;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.APPEND;

import dev.opaline.benchmarks.harness.Scratch;
import dev.opaline.stm.io.TFileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.atomic.LongAdder;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** All threads durably append lines of 100 bytes to one log. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method
public class AppendBenchmark {
  private static final byte[] LINE = ("x".repeat(99) + "\n").getBytes(UTF_8);

  private final LongAdder lines = new LongAdder();
  private Path folder;
  private FileSystem fs;
  private Path log;
  private FileChannel plain;

  @Setup
  public void open() throws IOException {
    folder = Scratch.create();
    plain = FileChannel.open(Files.createFile(folder.resolve("log")), APPEND);
    fs = TFileSystem.open(folder);
    log = fs.getPath("log");
  }

  @TearDown
  public void close() throws IOException {
    plain.close();
    fs.close();
    if (Files.size(folder.resolve("log")) != lines.sum() * LINE.length) {
      throw new IllegalStateException("The log has lost or gained a line");
    }
    Scratch.delete(folder);
  }

  @Benchmark
  public void opaline() throws IOException {
    atomic(() -> Files.write(log, LINE, APPEND));
    lines.increment();
  }

  /** One channel that stays open, and no lock around the sync, so the kernel may share it. */
  @Benchmark
  public void writeAndSync() throws IOException {
    plain.write(ByteBuffer.wrap(LINE));
    plain.force(false);
    lines.increment();
  }
}
