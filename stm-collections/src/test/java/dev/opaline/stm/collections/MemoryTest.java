package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.ChildJvm;
import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Memory follows the content. Each case counts the bytes that stay, in a JVM of its own. */
class MemoryTest {
  /** Less than a byte for each key that has passed through at the larger size. */
  private static final int NEXT_TO_NOTHING = 60_000;

  private static final int[] SIZES = {10_000, 100_000};

  @SuppressWarnings("UnusedVariable") // it only keeps an object alive
  private static volatile Object measured;

  @SuppressWarnings("ImmutableEnumChecker") // the checks keep no state
  enum Case {
    ENTRY(MemoryTest::entryTakesAtMostOneAndAHalfOfTheJdks),
    SMALL_SET(MemoryTest::setOfOneIsSmallHoweverItIsRead),
    KEYS_THAT_HAVE_LEFT(MemoryTest::keysThatHaveLeftOrNeverCameTakeNothing),
    OPEN_SNAPSHOT(MemoryTest::openSnapshotKeepsOnlyWhatItCanSee),
    CLEAR(MemoryTest::clearNeedsNoRoomAndFreesAll);

    final Runnable check;

    Case(Runnable check) {
      this.check = check;
    }
  }

  @ParameterizedTest
  @EnumSource
  void holds(Case chosen) throws Exception {
    String output =
        ChildJvm.run(
            MemoryTest.class,
            "-Dcase=" + chosen,
            "-Xmx110m",
            "-Xmn8m",
            "-XX:+UseSerialGC",
            "-XX:MarkSweepDeadRatio=0",
            "-XX:-UseTLAB");
    assertThat(output).isEqualTo("holds");
  }

  public static void main(String[] args) {
    assertThat(retained(Object::new)).isLessThan(1 << 20); // loads what measuring needs
    Case.valueOf(System.getProperty("case")).check.run();
    System.out.println("holds");
  }

  private static long used() {
    System.gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed();
  }

  /** What the result holds, which is seen when it is dropped. */
  private static long retained(Supplier<Object> making) {
    measured = making.get();
    long with = used();
    measured = null;
    return with - used();
  }

  private static void entryTakesAtMostOneAndAHalfOfTheJdks() {
    for (int size : new int[] {12_000, 13_000, 98_000, 120_000}) { // just before and after a resize
      List<Long> keys = new Random(1).longs(size).boxed().toList();
      long theirs = retained(() -> filled(new ConcurrentHashMap<>(), keys));
      long ours =
          retained(
              () -> {
                Map<Long, Long> map = filled(new TMap<>(), keys);
                keys.forEach(
                    key -> atomic(() -> map.put(key, map.remove(key)) + " " + map.get(~key)));
                return map;
              });
      assertThat(ours).as("of %d entries", size).isLessThan(theirs * 3 / 2);
    }
  }

  private static Map<Long, Long> filled(Map<Long, Long> map, List<Long> keys) {
    keys.forEach(key -> map.put(key, key));
    return map;
  }

  private static void setOfOneIsSmallHoweverItIsRead() {
    Supplier<Object> small =
        () -> {
          TSet<Integer> set = new TSet<>();
          set.add(0);
          Runnable reads =
              () ->
                  assertThat(IntStream.range(0, 200).filter(set::contains).count())
                      .isEqualTo(set.toArray().length)
                      .isEqualTo(set.size());
          reads.run();
          atomic(reads);
          locking(reads::run);
          snapshot(reads::run);
          atomicAsync(Runnable::run, () -> await(set.contains(1))).cancel(false);
          return set;
        };
    assertThat(retained(() -> Stream.generate(small).limit(1_000).toArray()) / 1_000)
        .isLessThanOrEqualTo(500);
  }

  private static void keysThatHaveLeftOrNeverCameTakeNothing() {
    for (int size : SIZES) {
      for (int way = 0; way < 6; way++) {
        int chosen = way;
        long bytes =
            retained(
                () -> {
                  TMap<Integer, Integer> map = new TMap<>(Map.of(-1, -1));
                  IntStream.range(0, size).forEach(passingThrough(map, chosen));
                  assertThat(map).hasSize(1);
                  return map;
                });
        assertThat(bytes).as("way %d, %d keys", way, size).isLessThan(NEXT_TO_NOTHING);
      }
    }
  }

  private static IntConsumer passingThrough(TMap<Integer, Integer> map, int way) {
    return switch (way) {
      case 0 -> key -> atomic(() -> map.put(key, 1) + " " + map.remove(key));
      case 1 -> key -> tryAtomic(() -> abort(map.merge(key, 1, Integer::sum)));
      case 2 -> key -> locking(() -> map.get(key));
      case 3 -> key -> locking(() -> map.get(-1) + subtask(() -> " " + map.get(key)));
      case 4 ->
          key -> {
            map.put(key, 1);
            locking(() -> map.get(-1) + subtask(() -> map.remove(key)));
          };
      default -> key -> atomicAsync(Runnable::run, () -> await(map.containsKey(key))).cancel(false);
    };
  }

  private static void openSnapshotKeepsOnlyWhatItCanSee() {
    List<Supplier<Collection<Integer>>> kinds =
        List.of(TSet::new, TSortedSet::new, TList::new, TQueue::new, TPriorityQueue::new);
    for (Supplier<Collection<Integer>> kind : kinds) {
      Collection<Integer> keys = kind.get();
      IntStream.range(-100, 0).forEach(keys::add);
      List<Integer> first = new ArrayList<>(keys);
      snapshot(
          () -> {
            elsewhere(() -> comeAndGo(keys, SIZES[0]));
            long early = used();
            elsewhere(() -> comeAndGo(keys, SIZES[1]));
            assertThat(used() - early).as("%s", keys.getClass()).isLessThan(NEXT_TO_NOTHING);
            assertThat(new ArrayList<>(keys)).containsExactlyInAnyOrderElementsOf(first);
          });
    }
  }

  private static void comeAndGo(Collection<Integer> keys, int count) {
    for (int i = 0; i < count; i++) {
      int key = count + i;
      keys.add(key);
      if (i % 50 == 49) {
        IntStream.rangeClosed(key - 49, key).forEach(each -> locking(() -> keys.remove(each)));
      }
      if (i >= count / 2 && i % 50 == 49) {
        keys.add(-1);
        keys.clear();
      }
    }
  }

  private static void clearNeedsNoRoomAndFreesAll() {
    long before = used();
    TSet<Integer> set = new TSet<>();
    IntStream.range(0, 1_000_000).forEach(set::add);
    assertThat(used() - before).as("more than half of the heap").isGreaterThan(55 << 20);

    set.clear();

    assertThat(used() - before).isLessThan(2 << 20);
    assertThat(set).isEmpty();
  }
}
