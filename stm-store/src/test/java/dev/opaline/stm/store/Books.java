package dev.opaline.stm.store;

import static dev.opaline.stm.Stm.afterCommit;
import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.snapshot;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.TLong;
import dev.opaline.stm.TRef;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.stream.IntStream;

/**
 * A workload on every kind of name, and its checker. That knows what each call has returned, and
 * demands a prefix of the commits that holds all of it.
 *
 * <p>One series of commits is numbered by a hot number, so the state after each is known. The
 * others conflict with little: each thread counts for itself, and notes what it has seen of its
 * neighbour.
 */
final class Books {
  static final int THREADS = 3;

  /** What calls have returned: the highest of the series, and then each thread's highest count. */
  record Returned(List<Long> highest) {
    static final Returned NOTHING = new Returned(Collections.nCopies(THREADS + 1, 0L));
  }

  record Count(long own, long ofNeighbour) {}

  private final AtomicLongArray returned = new AtomicLongArray(THREADS + 1);

  final TLong series;
  private final TMap<Long, String> map;
  private final TSortedMap<Long, Long> sorted;
  private final TSet<Long> set;
  private final TQueue<Long> queue;
  private final TRef<String> ref;
  private final TMap<Integer, Count> counts;
  private final TLong total;

  Books(TStore store) {
    series = store.number("series", 0);
    map = store.map("map", Long.class, String.class);
    sorted = store.sortedMap("sorted", Long.class, Long.class);
    set = store.set("set", Long.class);
    queue = store.queue("queue", Long.class);
    ref = store.ref("ref", String.class, "0");
    counts = store.map("counts", Integer.class, Count.class);
    total = store.number("total", 0);
  }

  /** Does to any collections what the commit with this number does. */
  private static void apply(
      long n, Map<Long, String> map, Map<Long, Long> sorted, Set<Long> set, Queue<Long> queue) {
    map.put(n % 7, n + "-".repeat((int) (n % 5 * 40)));
    map.remove(n % 11);
    sorted.merge(n % 13, n, Long::sum);
    set.remove(n - 1);
    set.add(n);
    queue.add(n);
    queue.add(-n);
    queue.poll();
    if (n % 17 == 0) {
      queue.clear();
      sorted.clear();
    }
  }

  private long next() {
    series.add(1);
    long n = series.getForUpdate();
    apply(n, map, sorted, set, queue);
    ref.set("" + n);
    return n;
  }

  private long count(int thread) {
    Count count = new Count(countOf(thread).own + 1, countOf((thread + 1) % THREADS).own);
    counts.put(thread, count);
    total.add(1);
    return count.own;
  }

  private Count countOf(int thread) {
    return counts.getOrDefault(thread, new Count(0, 0));
  }

  void write(int thread, Random random) {
    switch (random.nextInt(6)) {
      case 0, 1 -> note(1 + thread, atomic(() -> count(thread)));
      case 2 -> note(0, atomicAsync(task -> new Thread(task).start(), this::next).join());
      case 3 ->
          atomic(
              () -> {
                long n = next();
                defer(() -> note(0, n));
              });
      case 4 ->
          atomic(
              () -> {
                long n = next();
                afterCommit(() -> note(0, n));
              });
      default -> note(0, atomic(this::next));
    }
  }

  void read(Random random) {
    int thread = random.nextInt(THREADS);
    switch (random.nextInt(6)) {
      case 0 -> note(0, series.get());
      case 1 -> note(1 + thread, countOf(thread).own);
      case 2 -> snapshot(() -> note(0, Long.parseLong(ref.get())));
      case 3 -> locking(() -> note(1 + thread, countOf(thread).own));
      case 4 -> note(0, readOnly(() -> set.stream().findAny().orElse(0L)));
      default -> {
        long n = returned.get(0); // which was in the set, so only a later commit removes it
        note(0, n == 0 || set.contains(n) ? n : n + 1);
      }
    }
  }

  void note(int place, long value) {
    returned.accumulateAndGet(place, value, Math::max);
  }

  Returned returned() {
    return new Returned(IntStream.range(0, returned.length()).mapToObj(returned::get).toList());
  }

  /** Checks books that have just been opened, and takes all that they hold as returned. */
  void check(Returned before) {
    long last = series.get();
    assertThat(last)
        .as("the last commit that is kept")
        .isGreaterThanOrEqualTo(before.highest.get(0));
    Map<Long, String> plainMap = new HashMap<>();
    Map<Long, Long> plainSorted = new TreeMap<>();
    Set<Long> plainSet = new HashSet<>();
    Queue<Long> plainQueue = new ArrayDeque<>();
    for (long n = 1; n <= last; n++) {
      apply(n, plainMap, plainSorted, plainSet, plainQueue);
    }
    assertThat(List.of(map, sorted, set, List.copyOf(queue), ref.get()))
        .isEqualTo(List.of(plainMap, plainSorted, plainSet, List.copyOf(plainQueue), "" + last));
    note(0, last);

    long sum = 0;
    for (int thread = 0; thread < THREADS; thread++) {
      Count count = countOf(thread);
      assertThat(count.own)
          .as("the last commit that is kept")
          .isGreaterThanOrEqualTo(before.highest.get(1 + thread));
      assertThat(count.ofNeighbour).isLessThanOrEqualTo(countOf((thread + 1) % THREADS).own);
      note(1 + thread, count.own);
      sum += count.own;
    }
    assertThat(total.get()).isEqualTo(sum);
  }
}
