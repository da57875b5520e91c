package dev.opaline.benchmarks.files;

import dev.opaline.benchmarks.harness.Scratch;
import dev.opaline.benchmarks.report.Contender;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;

/** Each thread rewrites files of its own, of 4 KB each, in one folder. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class SaveBenchmark {
  @Param public Contender contender;

  private Path folder;
  private Saver saver;

  /** One thread's files, and what they should hold. */
  @State(Scope.Thread)
  public static class Own {
    final byte[] content = new byte[4_096];
    List<String> names;

    @Setup
    public void create(SaveBenchmark benchmark, ThreadParams thread) throws IOException {
      names = IntStream.range(0, 10).mapToObj(i -> thread.getThreadIndex() + "-" + i).toList();
      for (String name : names) {
        Files.write(benchmark.folder.resolve(name), content);
      }
    }

    @TearDown(Level.Iteration)
    public void check(SaveBenchmark benchmark) throws IOException {
      if (!Arrays.equals(Files.readAllBytes(benchmark.folder.resolve(names.get(0))), content)) {
        throw new IllegalStateException("The last write is missing");
      }
    }
  }

  @Setup
  public void open() throws IOException, InterruptedException {
    folder = Scratch.create();
    saver = Saver.of(contender, folder);
  }

  @TearDown
  public void close() throws IOException {
    saver.close();
    Scratch.delete(folder);
  }

  @Benchmark
  public void oneFile(Own own) throws Exception {
    own.content[0]++;
    saver.save(own.names.subList(0, 1), own.content);
  }

  @Benchmark
  public void tenFiles(Own own) throws Exception {
    own.content[0]++;
    saver.save(own.names, own.content);
  }
}
