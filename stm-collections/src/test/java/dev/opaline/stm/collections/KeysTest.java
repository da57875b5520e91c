package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.opaline.stm.Block;
import dev.opaline.stm.ChildJvm;
import dev.opaline.stm.Threads;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Keys, comparators and functions that are awkward or that throw. */
class KeysTest {
  private final RuntimeException failure = new RuntimeException();

  @Test
  void comparableKeysWithOneHashStayLogarithmic() {
    TMap<Object, Integer> map = new TMap<>(Map.of(new Colliding.Unordered(0, -1), 0));
    int count = 20_000;
    Colliding.COMPARISONS.reset();
    IntStream.range(0, count).forEach(i -> map.put(new Colliding(i, -1), i));
    IntStream.range(0, count).forEach(i -> assertThat(map.get(new Colliding(i, -1))).isEqualTo(i));
    IntStream.range(0, count).forEach(i -> map.remove(new Colliding(i, -1)));
    assertThat(map).hasSize(1);
    assertThat(Colliding.COMPARISONS.sum()).isLessThan(300L * count);
  }

  @Test
  void removingOneOfManyKeysWithOneNegativeHashKeepsTheOthers() {
    List<BiConsumer<TMap<Object, Integer>, Object>> routes =
        List.of(
            TMap::remove,
            (map, key) -> map.remove(key, 7),
            (map, key) -> map.compute(key, (k, v) -> null),
            (map, key) -> map.computeIfPresent(key, (k, v) -> null),
            (map, key) -> map.merge(key, 1, (a, b) -> null),
            (map, key) -> map.keySet().removeAll(List.of(key)),
            (map, key) -> map.keySet().removeIf(key::equals),
            (map, key) -> map.values().remove(7),
            (map, key) -> map.entrySet().remove(Map.entry(key, 7)));
    List<IntFunction<Object>> kinds =
        List.of(id -> new Colliding(id, Integer.MIN_VALUE), id -> new Colliding.Unordered(id, -42));
    for (var route : routes) {
      for (IntFunction<Object> key : kinds) {
        Map<Object, Integer> expected = new HashMap<>();
        IntStream.range(0, 30).forEach(id -> expected.put(key.apply(id), id));
        TMap<Object, Integer> map = new TMap<>(expected);
        route.accept(map, key.apply(7));
        expected.remove(key.apply(7));
        assertThat(map).isEqualTo(expected);
      }
    }
  }

  /** The call throws and changes nothing, alone and in a block that catches it and commits. */
  private void assertHarmless(Object collection, Class<?> expected, Block<?> call) {
    String before = collection.toString();
    assertThatThrownBy(call::execute).isInstanceOf(expected);
    atomic(() -> assertThatThrownBy(call::execute).isInstanceOf(expected));
    assertThat(collection).hasToString(before);
  }

  private int failAt(int fatal, int value) {
    if (value == fatal) {
      throw failure;
    }
    return value;
  }

  @Test
  void nullsAndFunctionsThatThrowLeaveAMapAsItWas() {
    Map<Integer, Integer> first = Map.of(1, 1, 2, 2, 3, 3);
    for (Map<Integer, Integer> map :
        List.<Map<Integer, Integer>>of(new TMap<>(first), new TSortedMap<>(first))) {
      Map<Integer, Integer> withNull = new TreeMap<>(Map.of(4, 4));
      withNull.put(5, null);
      assertHarmless(map, NullPointerException.class, () -> map.putAll(withNull));
      assertHarmless(
          map, NullPointerException.class, () -> map.replaceAll((k, v) -> k < 3 ? 0 : null));
      assertHarmless(
          map, RuntimeException.class, () -> map.values().removeIf(v -> failAt(3, v) > 0));
      assertHarmless(
          map, RuntimeException.class, () -> map.compute(1, (k, v) -> failAt(2, map.remove(2))));
    }
  }

  @Test
  void comparatorsThatThrowLeaveACollectionAsItWas() {
    Comparator<Integer> touchy = Comparator.comparingInt(value -> failAt(13, value));
    for (Collection<Integer> sorted :
        List.<Collection<Integer>>of(new TSortedSet<>(touchy), new TPriorityQueue<>(touchy))) {
      assertHarmless(sorted, RuntimeException.class, () -> sorted.add(13));
      assertHarmless(sorted, RuntimeException.class, () -> sorted.addAll(List.of(1, 2, 13)));
    }
    TList<Integer> list = new TList<>(List.of(3, 2, 1, 13));
    assertHarmless(list, RuntimeException.class, () -> list.sort(touchy));
    assertHarmless(list, RuntimeException.class, () -> list.replaceAll(v -> failAt(13, v) + 1));
    TPriorityQueue<Object> natural = new TPriorityQueue<>();
    assertHarmless(natural, ClassCastException.class, () -> natural.add(new Object()));
    TQueue<Integer> small = new TQueue<>(2);
    assertHarmless(small, IllegalStateException.class, () -> small.addAll(List.of(1, 2, 3)));
    assertHarmless(small, NullPointerException.class, () -> small.addAll(Arrays.asList(1, null)));
  }

  private static long fibonacci(Map<Integer, Long> known, int n) {
    return n < 2
        ? n
        : known.computeIfAbsent(n, k -> fibonacci(known, k - 1) + fibonacci(known, k - 2));
  }

  @Test
  void mappingFunctionMayUseItsOwnMap() {
    assertThat(fibonacci(new TMap<>(), 90)).isEqualTo(2_880_067_194_370_816_120L);
  }

  @Test
  void collectionCanBeCopiedInASnapshotButNotChanged() {
    TSortedMap<String, Integer> map = new TSortedMap<>(Comparator.reverseOrder());
    map.putAll(Map.of("a", 1, "b", 2));
    assertThat(snapshot(() -> new TSortedMap<>(map)).firstKey()).isEqualTo("b");
    assertThat(snapshot(() -> new TMap<>(map))).isEqualTo(map);
    assertThatIllegalStateException().isThrownBy(() -> snapshot(() -> map.put("c", 3)));
  }

  @Test
  void removedKeysAreNotKept() {
    for (Map<String, Integer> map :
        List.<Map<String, Integer>>of(new TMap<>(), new TSortedMap<>())) {
      List<WeakReference<String>> removed = new ArrayList<>();
      for (int i = 0; i < 3_000; i++) {
        String key = "key" + i;
        map.put(key, i);
        if (i % 2 == 0) {
          removed.add(new WeakReference<>(key));
        }
      }
      IntStream.range(0, 1_500).forEach(i -> map.remove("key" + 2 * i));
      removed.forEach(Threads::untilCollected);
      assertThat(map).hasSize(1_500);
    }
  }

  /**
   * Runs in a heap that holds only a small part of the keys, and one large collection at a time.
   */
  public static final class Churn {
    public static void main(String[] args) {
      TMap<Long, Long> map = new TMap<>();
      for (long i = 0; i < 10_000_000; i++) {
        long absent = -1 - i;
        map.put(i, i);
        map.remove(i - 100);
        atomic(() -> map.get(absent));
      }
      List<Collection<Integer>> emptied = new ArrayList<>();
      for (int i = 0; i < 30; i++) {
        Collection<Integer> next = i % 2 == 0 ? new TSet<>() : new TQueue<>();
        IntStream.range(0, 100_000).forEach(next::add);
        IntStream.range(0, 100_000)
            .forEach(next instanceof Queue<?> queue ? k -> queue.poll() : next::remove);
        emptied.add(next);
      }
      System.out.println(map.size() + " " + emptied.stream().mapToInt(Collection::size).sum());
    }

    private Churn() {}
  }

  @Test
  @Tag("slow")
  void heapFollowsTheLiveSize() throws Exception {
    assertThat(ChildJvm.run(Churn.class, "-Xmx32m", "-XX:+UseSerialGC")).isEqualTo("100 0");
  }
}
