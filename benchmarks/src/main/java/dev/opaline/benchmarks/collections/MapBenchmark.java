package dev.opaline.benchmarks.collections;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.collections.TSortedMap;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.infra.BenchmarkParams;

/** Maps that hold half of a range of keys. */
@State(Scope.Benchmark)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up methods
public class MapBenchmark {
  static final int KEYS = 65_536;

  /** A range scan covers this many keys, of which about half are there. */
  private static final int SCAN = 100;

  private static final long WARM_UP_NANOS = 1_500_000_000L;

  @Param public Contender contender;

  @Param("" + KEYS)
  public int size;

  private Integer[] keys;
  private Store store;
  private NavigableMap<Integer, Object> sortedMap;

  /** Fills in one key of each pair of a key and its mirror image. */
  @Setup
  public void fill(BenchmarkParams params) {
    keys = IntStream.range(0, size).boxed().toArray(Integer[]::new);
    if (params.getBenchmark().endsWith("sorted")) {
      sortedMap = contender == Contender.JDK ? new ConcurrentSkipListMap<>() : new TSortedMap<>();
      store = new Store.Standard(sortedMap);
    } else {
      store = Store.of(contender);
    }
    var random = new SplittableRandom(1);
    for (int i = 0; i < size / 2; i++) {
      Integer key = keys[random.nextBoolean() ? i : size - 1 - i];
      store.put(key, key);
    }
    warmUp(params.getBenchmark());
  }

  /** On one thread: among more threads than cores, the JIT compiler gets too little time. */
  private void warmUp(String method) {
    Runnable call =
        method.endsWith("sorted") ? this::sorted : method.endsWith("move") ? this::move : this::map;
    for (long start = System.nanoTime(); System.nanoTime() - start < WARM_UP_NANOS; ) {
      call.run();
    }
  }

  /** 80% get, 10% put, 10% remove. */
  @Benchmark
  public @Nullable Object map() {
    var random = ThreadLocalRandom.current();
    Integer key = keys[random.nextInt(size)];
    int choice = random.nextInt(10);
    if (choice == 0) {
      store.put(key, key);
      return key;
    }
    return choice == 1 ? store.remove(key) : store.get(key);
  }

  @Benchmark
  public void move() {
    int i = ThreadLocalRandom.current().nextInt(size);
    store.move(keys[i], keys[size - 1 - i]);
  }

  /** The same mix, but one call in ten iterates over a range. */
  @Benchmark
  public @Nullable Object sorted() {
    var random = ThreadLocalRandom.current();
    if (random.nextInt(10) > 0) {
      return map();
    }
    int from = random.nextInt(size - SCAN);
    int sum = 0;
    for (Object value : sortedMap.subMap(keys[from], keys[from + SCAN]).values()) {
      sum += (Integer) value;
    }
    return sum;
  }
}
