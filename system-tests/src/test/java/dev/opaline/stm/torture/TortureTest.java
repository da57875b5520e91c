package dev.opaline.stm.torture;

import static dev.opaline.stm.Threads.inParallel;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.engine.Leftovers;
import dev.opaline.stm.graph.Graphs;
import dev.opaline.stm.io.TFileSystem;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/**
 * Every feature at once, on more threads than cores, round after round. The properties {@code
 * torture.seconds} and {@code torture.seed} set its length and its choices.
 */
class TortureTest {
  private static final long SECONDS = Long.getLong("torture.seconds", 8);
  private static final long SEED = Long.getLong("torture.seed", 1);
  private static final int THREADS = 2 * Runtime.getRuntime().availableProcessors() + 2;
  private static final int CALLS = 4_000;

  private final SplittableRandom random = new SplittableRandom(SEED);
  private FileSystem files;
  private World world;
  private long counted;

  @BeforeEach
  void open(@TempDir Path folder) throws IOException {
    files = TFileSystem.open(folder, TFileSystem.Option.NO_SYNC);
    world = new World(files);
  }

  @AfterEach
  void close() throws IOException {
    files.close();
  }

  @Test
  @Timeout(value = 1, unit = TimeUnit.DAYS) // each round has its own limit
  void everyHistoryIsStrictlySerializableAndNothingIsLeftBehind() {
    List<Worker.Way> ways = List.copyOf(EnumSet.complementOf(EnumSet.of(Worker.Way.UNPROTECTED)));
    long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(SECONDS);
    long attempts = round(ways);
    attempts += round(ways);
    long heap = usedHeap();
    int rounds = 2;
    for (; rounds < 6 || System.nanoTime() - end < 0; rounds++) {
      // Most rounds favour a few ways, which then meet far more often than in an even mix.
      attempts +=
          round(
              rounds % 3 == 0 ? ways : random.ints(4, 0, ways.size()).mapToObj(ways::get).toList());
    }
    long growth = usedHeap() - heap;
    System.out.printf(
        "Seed %d: %d rounds, %d attempts, heap growth %d KB%n",
        SEED, rounds, attempts, growth >> 10);
    assertThat(growth).isLessThan(6 << 20);
  }

  @Test
  void aBrokenEngineIsRejected() {
    assertThatThrownBy(() -> round(List.of(Worker.Way.UNPROTECTED)))
        .hasMessageContaining("Lost update");
  }

  /** Returns the number of attempts. */
  private int round(List<Worker.Way> ways) {
    long[] before = world.values();
    boolean growing = random.nextBoolean();
    List<Worker> workers =
        Stream.generate(() -> new Worker(world, random.split(), growing)).limit(THREADS).toList();
    List<SplittableRandom> choices = Stream.generate(random::split).limit(THREADS).toList();
    List<Thread> running = new CopyOnWriteArrayList<>();
    inParallel(
        THREADS,
        thread -> {
          SplittableRandom own = choices.get(thread);
          running.add(Thread.currentThread());
          for (int i = 0; i < CALLS / THREADS; i++) {
            if (own.nextInt(30) == 0) {
              running.get(own.nextInt(THREADS) % running.size()).interrupt();
            }
            workers.get(thread).call(ways.get(own.nextInt(ways.size())));
          }
        });
    Leftovers.assertNone(
        world,
        files,
        world.registers.stream()
            .map(World.Register::object)
            .filter(Objects::nonNull)
            .flatMap(object -> Graphs.cellsOf(object).stream())
            .toArray());
    List<History.Attempt> history =
        workers.stream().flatMap(worker -> worker.record.stream()).toList();
    History.check(before, history, world.values());
    counted += workers.stream().mapToLong(worker -> worker.counted).sum();
    assertThat(world.commits.sum()).isEqualTo(counted);
    assertThat(new HashMap<>(world.map))
        .hasSize(world.map.size())
        .containsOnlyKeys(world.sorted.keySet());
    assertThat(world.lock.isLocked()).isFalse();
    return history.size();
  }

  private static long usedHeap() {
    System.gc();
    return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
  }
}
