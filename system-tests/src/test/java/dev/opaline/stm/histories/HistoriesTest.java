package dev.opaline.stm.histories;

import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.opaline.stm.ElidedLock;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadFactory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Random histories over every way to run a block have a serial order. The properties {@code
 * histories.rounds} and {@code histories.seed} make a longer or another run.
 */
class HistoriesTest {
  private enum Mix {
    /** Nothing captures, so optimistic attempts and lone calls meet all the time. */
    OPTIMISTIC,
    FOUR_AT_A_TIME,
    EVERY_WAY;

    List<Way> choose(Random random) {
      return switch (this) {
        case OPTIMISTIC -> List.of(Way.ATOMIC, Way.ATOMIC, Way.READ_ONLY, Way.SNAPSHOT, Way.LONE);
        case FOUR_AT_A_TIME ->
            random
                .ints(4, 0, Way.values().length)
                .mapToObj(i -> List.of(Way.values()).get(i))
                .toList();
        case EVERY_WAY -> List.of(Way.values());
      };
    }
  }

  @ParameterizedTest
  @CsvSource({
    "OPTIMISTIC, false",
    "FOUR_AT_A_TIME, false",
    "EVERY_WAY, false",
    "OPTIMISTIC, true",
    "FOUR_AT_A_TIME, true",
    "EVERY_WAY, true"
  })
  void hasASerialOrder(Mix mix, boolean virtual) throws Exception {
    assumeTrue(!virtual || Runtime.version().feature() >= 21, "virtual threads need JDK 21");
    ThreadFactory factory = virtual ? virtualThreads() : HistoriesTest::daemon;
    ExecutorService pool = Executors.newFixedThreadPool(3, factory);
    ElidedLock lock = new ElidedLock();
    Random random = new Random(Long.getLong("histories.seed", 1));
    try {
      for (int i = Integer.getInteger("histories.rounds", 100); i > 0; i--) {
        new Round(pool, lock).play(mix.choose(random), factory, random);
      }
    } finally {
      pool.shutdownNow();
    }
  }

  private static Thread daemon(Runnable task) {
    Thread thread = new Thread(task);
    thread.setDaemon(true);
    return thread;
  }

  private static ThreadFactory virtualThreads() throws ReflectiveOperationException {
    Object builder = Thread.class.getMethod("ofVirtual").invoke(null);
    return (ThreadFactory)
        Class.forName("java.lang.Thread$Builder").getMethod("factory").invoke(builder);
  }

  /** It has read the first versions of two variables, and written one of them, if any. */
  private static Run committed(long start, long end, int written) {
    Run run = new Run("by hand", start);
    run.end = end;
    run.committed = true;
    run.read[0] = run.read[1] = 0;
    if (written >= 0) {
      run.wrote[written] = 1;
    }
    return run;
  }

  @Test
  void checkFindsWriteSkewALostUpdateAndAStaleRead() {
    assertThatThrownBy(
            () -> Precedence.requireNoCycle(List.of(committed(0, 9, 0), committed(0, 9, 1))))
        .hasMessageContaining("cycle");
    assertThatThrownBy(
            () -> Precedence.requireNoCycle(List.of(committed(0, 9, 0), committed(0, 9, 0))))
        .hasMessageContaining("lost update");
    assertThatThrownBy(
            () -> Precedence.requireNoCycle(List.of(committed(0, 4, 0), committed(5, 9, -1))))
        .hasMessageContaining("cycle");
    Precedence.requireNoCycle(List.of(committed(0, 6, 0), committed(5, 9, -1)));
  }
}
