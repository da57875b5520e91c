package dev.opaline.examples.elision;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.stm.Attempt;
import dev.opaline.stm.Block;
import dev.opaline.stm.ElidedLock;
import dev.opaline.stm.ElisionStats;
import dev.opaline.stm.TLongArray;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Consumer;

/** The same sections under a {@link ReentrantLock} and under an {@link ElidedLock}. */
public final class ElisionExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--sections N]

        --threads N    threads that run sections at once (default: one a processor, at least 2)
        --sections N   how many each runs in each round (default: 2000000)
      """;

  private static final int SLOTS = 4_096;

  /** A thread's slots lie this far from the next thread's, on other cache lines. */
  private static final int SPACING = 16;

  private static final int BULK_EVERY = 10_000;

  private enum Pattern {
    SEPARATE("each thread counts in a slot of its own"),
    SHARED("all threads count in one slot"),
    BULK("separate slots, and now and then a section that rewrites them all");

    final String description;

    Pattern(String description) {
      this.description = description;
    }
  }

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--sections"), Set.of());
    arguments.operands(0);
    int processors = Runtime.getRuntime().availableProcessors();
    int threads = arguments.count("--threads", 1_024).orElse(Math.max(2, processors));
    int sections = arguments.count("--sections", 100_000_000).orElse(2_000_000);

    for (Pattern pattern : Pattern.values()) {
      out.printf("%d threads; %s%n", threads, pattern.description);
      Lock plain = new ReentrantLock();
      double rate = round(pattern, threads, sections, section -> runLocked(plain, section));
      out.printf("  ReentrantLock %,12.0f sections a second%n", rate);

      ElidedLock elided = new ElidedLock().named("slots");
      rate = round(pattern, threads, sections, elided::run);
      ElisionStats stats = elided.stats();
      out.printf("  ElidedLock    %,12.0f sections a second%n", rate);
      out.printf(
          "    elided: %,d, fallbacks: %,d, aborts: %,d for conflict and %,d for capacity%n%n",
          stats.elidedCommits(),
          stats.fallbacks(),
          stats.aborts(Attempt.Cause.CONFLICT),
          stats.aborts(Attempt.Cause.CAPACITY));
    }
    out.println("checked: no count was lost. The rates are rough; benchmarks/run measures them.");
  }

  private static void runLocked(Lock lock, Runnable section) {
    lock.lock();
    try {
      section.run();
    } finally {
      lock.unlock();
    }
  }

  /** Runs the sections through {@code guard}, checks the total, and returns their rate. */
  private static double round(
      Pattern pattern, int threads, int sections, Consumer<Block<RuntimeException>> guard)
      throws InterruptedException {
    TLongArray slots = new TLongArray(SLOTS);
    List<Workers.Task> tasks = new ArrayList<>();
    for (int thread = 0; thread < threads; thread++) {
      int slot = pattern == Pattern.SHARED ? 0 : thread * SPACING % SLOTS;
      tasks.add(
          () -> {
            for (int i = 1; i <= sections; i++) {
              guard.accept(() -> slots.set(slot, slots.get(slot) + 1));
              if (pattern == Pattern.BULK && i % BULK_EVERY == 0) {
                guard.accept(() -> gather(slots));
              }
            }
          });
    }
    long start = System.nanoTime();
    Workers.runAll(tasks);
    double seconds = (System.nanoTime() - start) / 1e9;
    long expected = (long) threads * sections;
    if (Arrays.stream(slots.toArray()).sum() != expected) {
      throw new IllegalStateException("The slots do not add up to " + expected);
    }
    return expected / seconds;
  }

  /** Moves every count to the first slot: too many writes to speculate on. */
  private static void gather(TLongArray slots) {
    for (int slot = 1; slot < SLOTS; slot++) {
      slots.add(0, slots.getAndSet(slot, 0));
    }
  }
}
