package dev.opaline.benchmarks.store;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.benchmarks.harness.Scratch;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.store.Codec;
import dev.opaline.stm.store.TStore;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.BiConsumer;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;

/**
 * Opens a store and asks for its map. The other contender only decodes the same bytes, which it has
 * in memory, and puts them into a map of the right size.
 */
@BenchmarkMode(Mode.SingleShotTime)
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method
public class OpenBenchmark {
  private static final int ENTRIES_A_COMMIT = 100;
  private static final Codec<String> KEYS = Codec.json(String.class);
  private static final Codec<Booking> VALUES = Codec.json(Booking.class);

  record Booking(String customer, int seat, long cents) {}

  @Param public Contender contender = Contender.OPALINE;

  @Param("1000000")
  public int entries;

  /** Whether the entries lie in a checkpoint, or else in the log. */
  @Param("true")
  public boolean checkpoint;

  private final List<byte[]> encoded = new ArrayList<>();
  private Path folder;

  private void make(int from, int to, BiConsumer<String, Booking> taker) {
    for (int i = from; i < Math.min(to, entries); i++) {
      taker.accept("b" + i, new Booking("customer" + i % 1_000, i, 100L * i));
    }
  }

  @Setup
  public void fill() throws IOException {
    folder = Scratch.create();
    if (contender != Contender.OPALINE) {
      make(
          0,
          entries,
          (key, value) -> Collections.addAll(encoded, KEYS.encode(key), VALUES.encode(value)));
      return;
    }
    try (TStore store = TStore.open(folder, TStore.Option.NO_SYNC)) {
      TMap<String, Booking> map = store.map("bookings", KEYS, VALUES);
      for (int i = 0; i < entries; i += ENTRIES_A_COMMIT) {
        int from = i;
        atomic(() -> make(from, from + ENTRIES_A_COMMIT, map::put));
      }
      if (checkpoint) {
        store.checkpoint();
      }
    }
  }

  @Setup(Level.Iteration)
  public void collect() {
    System.gc(); // so that no shot pays for the one before
  }

  @Benchmark
  public void open() throws IOException {
    if ((contender == Contender.OPALINE ? load() : decode()).size() != entries) {
      throw new IllegalStateException("An entry is missing");
    }
  }

  private TMap<String, Booking> load() throws IOException {
    try (TStore store = TStore.open(folder)) {
      return store.map("bookings", KEYS, VALUES);
    }
  }

  private TMap<String, Booking> decode() {
    TMap<String, Booking> map = new TMap<>(entries);
    for (int i = 0; i < encoded.size(); i += 2) {
      map.put(KEYS.decode(encoded.get(i)), VALUES.decode(encoded.get(i + 1)));
    }
    return map;
  }

  @TearDown
  public void delete() throws IOException {
    Scratch.delete(folder);
  }
}
