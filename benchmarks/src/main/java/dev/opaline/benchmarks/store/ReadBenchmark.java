package dev.opaline.benchmarks.store;

import static dev.opaline.stm.Stm.atomic;
import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.harness.Scratch;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.store.TStore;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/** Reads of a map while nothing is being synced. Both contenders have an open store. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method
public class ReadBenchmark {
  private static final int KEYS = 16_384;

  @Param public Contender contender = Contender.OPALINE;

  private final String[] keys =
      IntStream.range(0, KEYS).mapToObj(i -> "key" + i).toArray(String[]::new);
  private Path folder;
  private TStore store;
  private TMap<String, Long> map;

  @Setup
  public void fill() throws IOException {
    folder = Scratch.create();
    store = TStore.open(folder);
    TMap<String, Long> stored = store.map("map", String.class, Long.class);
    map = contender == Contender.OPALINE ? stored : new TMap<>();
    atomic(() -> Arrays.stream(keys).forEach(key -> map.put(key, (long) key.length())));
  }

  @TearDown
  public void close() throws IOException {
    store.close();
    Scratch.delete(folder);
  }

  /** A lone call. */
  @Benchmark
  public long get() {
    return requireNonNull(map.get(keys[ThreadLocalRandom.current().nextInt(KEYS)]));
  }

  /** A block that looks up one key. */
  @Benchmark
  public long readOne() {
    return atomic(this::get);
  }

  /** A block that looks up eight. */
  @Benchmark
  public long readEight() {
    return atomic(
        () -> {
          long sum = 0;
          for (int i = 0; i < 8; i++) {
            sum += get();
          }
          return sum;
        });
  }
}
