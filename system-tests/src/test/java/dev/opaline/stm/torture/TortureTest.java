package dev.opaline.stm.torture;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Access;
import dev.opaline.stm.Threads;
import dev.opaline.stm.engine.BlockRunner;
import dev.opaline.stm.engine.Leftovers;
import dev.opaline.stm.graph.Graphs;
import dev.opaline.stm.io.TFileSystem;
import dev.opaline.stm.store.TStore;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Objects;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/**
 * Every feature at once, on more threads than cores, round after round. The properties {@code
 * torture.seconds} and {@code torture.seed} set its length and its choices, and {@code
 * torture.crew} keeps it to one kind of thread.
 */
class TortureTest {
  private static final long SECONDS = Long.getLong("torture.seconds", 8);
  private static final long SEED = Long.getLong("torture.seed", 1);
  private static final int THREADS = 2 * Runtime.getRuntime().availableProcessors() + 2;
  private static final int CALLS = 4_000;
  private static final int LONE_CALLS = 40_000;
  private static final Duration PATIENCE = Duration.ofSeconds(20);
  private static final List<Crew> CREWS =
      System.getProperty("torture.crew") == null
          ? Crew.available()
          : List.of(Crew.valueOf(System.getProperty("torture.crew")));

  private final SplittableRandom random = new SplittableRandom(SEED);
  private FileSystem files;
  private Path folder;
  private TStore store;

  // The rounds take turns on these.
  private World withFiles;
  private World withStore;

  @BeforeEach
  void open(@TempDir Path temp) throws IOException {
    folder = temp;
    files = TFileSystem.open(folder.resolve("files"), TFileSystem.Option.NO_SYNC);
    store = TStore.open(folder.resolve("store"));
    withFiles = new World(files, null).zeroed();
    withStore = new World(null, store).zeroed();
  }

  @AfterEach
  void close() throws IOException {
    files.close();
    store.close();
  }

  @Test
  @Timeout(value = 1, unit = TimeUnit.DAYS) // each round has a watchdog
  void everyHistoryIsStrictlySerializableAndNothingIsLeftBehind() throws IOException {
    List<Worker.Way> ways = List.copyOf(EnumSet.complementOf(EnumSet.of(Worker.Way.UNPROTECTED)));
    long end = System.nanoTime() + TimeUnit.SECONDS.toNanos(SECONDS);
    long attempts = round(withFiles, crew(0), ways);
    attempts += storedRound(crew(1), ways);
    long heap = usedHeap();
    int rounds = 2;
    for (; rounds < 6 || System.nanoTime() - end < 0; rounds++) {
      // Most rounds favour a few ways, which then meet far more often than in an even mix.
      List<Worker.Way> chosen =
          rounds % 3 == 0 ? ways : random.ints(4, 0, ways.size()).mapToObj(ways::get).toList();
      attempts +=
          rounds % 4 == 3
              ? storedRound(crew(rounds), chosen)
              : round(withFiles, crew(rounds), chosen);
      resizingRound(crew(rounds));
    }
    long growth = usedHeap() - heap;
    System.out.printf(
        "Seed %d: %d rounds, %d attempts, heap growth %d KB%n",
        SEED, rounds, attempts, growth >> 10);
    assertThat(growth).isLessThan(6 << 20);
  }

  @Test
  void aBrokenEngineIsRejected() {
    assertThatThrownBy(() -> round(withFiles, Crew.PLATFORM, List.of(Worker.Way.UNPROTECTED)))
        .hasMessageContaining("Lost update");
  }

  /** A round beside a checkpoint. Afterwards the store's file must hold what memory does. */
  private int storedRound(Crew crew, List<Worker.Way> ways) throws IOException {
    var checkpoint = Threads.spawn(store::checkpoint);
    int attempts = round(withStore, crew, ways);
    checkpoint.join();
    Path copy = Files.createDirectories(folder.resolve("copy"));
    Files.copy(
        folder.resolve("store/store"), copy.resolve("store"), StandardCopyOption.REPLACE_EXISTING);
    try (TStore again = TStore.open(copy)) {
      World found = new World(null, again);
      assertThat(List.of(found.storableValues(), found.map, found.sorted))
          .isEqualTo(List.of(withStore.storableValues(), withStore.map, withStore.sorted));
    }
    return attempts;
  }

  /** Returns the number of attempts. */
  private int round(World world, Crew crew, List<Worker.Way> ways) {
    Mirror mirror = random.nextBoolean() ? new Mirror(world, random.nextInt(1, 2_000)) : null;
    long[] before = world.values();
    boolean growing = random.nextBoolean();
    List<Worker> workers =
        Stream.generate(() -> new Worker(world, random.split(), growing)).limit(THREADS).toList();
    new Round(crew, PATIENCE)
        .run(
            workers.stream()
                .<Consumer<SplittableRandom>>map(
                    worker -> own -> worker.call(ways.get(own.nextInt(ways.size()))))
                .toList(),
            CALLS / THREADS,
            random);
    if (mirror != null) {
      mirror.checkAndCancel();
    }
    BlockRunner.installedBy(Access.class); // whose initializer tells graphs what refs are made of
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
    world.counted += workers.stream().mapToLong(worker -> worker.counted).sum();
    assertThat(world.commits.sum()).isEqualTo(world.counted);
    assertThat(new HashMap<>(world.map))
        .hasSize(world.map.size())
        .containsOnlyKeys(world.sorted.keySet());
    assertThat(world.lock.isLocked()).isFalse();
    return history.size();
  }

  /** Lone calls on one collection, which keeps growing and being emptied. */
  private void resizingRound(Crew crew) {
    List<Bag> bags = Bag.ofEachKind();
    Bag bag = bags.get(random.nextInt(bags.size()));
    List<Mover> movers = IntStream.range(0, THREADS).mapToObj(i -> new Mover(bag, i)).toList();
    new Round(crew, PATIENCE)
        .run(
            movers.stream().<Consumer<SplittableRandom>>map(mover -> mover::call).toList(),
            LONE_CALLS / THREADS,
            random);
    Leftovers.assertNone(bag.object());
    Mover.check(bag, movers);
  }

  /** The crews take turns, and shift by one every third round so that each meets every mix. */
  private static Crew crew(int round) {
    return CREWS.get((round / 3 + round % 3) % CREWS.size());
  }

  private static long usedHeap() {
    System.gc();
    return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
  }
}
