package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.opaline.stm.ConflictException;
import dev.opaline.stm.TLong;
import dev.opaline.stm.Threads.Pause;
import dev.opaline.stm.Transactor;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** What must conflict, and what must not. */
class ConflictsTest {
  private final TMap<Integer, Integer> map = new TMap<>(Map.of(1, 1, 2, 2));
  private final TSortedMap<Integer, Integer> sorted =
      new TSortedMap<>(
          IntStream.range(0, 500).boxed().collect(Collectors.toMap(i -> 2 * i, i -> i)));

  /** Whether a block that ran {@code mine} fails when {@code theirs} commits meanwhile. */
  private static boolean conflict(Supplier<?> mine, Runnable theirs) {
    return !tryAtomic(
            () -> {
              var unused = mine.get();
              new TLong().set(1);
              elsewhere(theirs::run);
            })
        .committed();
  }

  @Test
  void sizesRangesAndAbsentKeysHaveNoPhantoms() {
    assertThat(conflict(map::size, () -> map.put(7, 7))).isTrue();
    assertThat(conflict(() -> map.get(8), () -> map.put(8, 8))).isTrue();
    assertThat(conflict(() -> map.remove(9), () -> map.put(9, 9))).isTrue();
    assertThat(conflict(map::toString, () -> map.put(20, 0))).isTrue();
    assertThat(conflict(() -> map.get(1), map::clear)).isTrue();
    assertThat(conflict(sorted::size, () -> sorted.put(1, 0))).isTrue();
    assertThat(conflict(() -> sorted.containsKey(3), () -> sorted.put(3, 0))).isTrue();
    assertThat(conflict(sorted::lastKey, () -> sorted.put(5_000, 0))).isTrue();
    for (int i = 101; i < 200; i += 2) {
      int gap = i;
      assertThat(conflict(sorted.subMap(gap, gap + 1)::isEmpty, () -> sorted.put(gap, 0))).isTrue();
      assertThat(conflict(() -> sorted.lowerKey(gap + 201), () -> sorted.put(gap + 200, 0)))
          .isTrue();
    }
    TList<Integer> list = new TList<>();
    assertThat(conflict(list::size, () -> list.add(1))).isTrue();
    TQueue<Integer> queue = new TQueue<>(1);
    assertThat(conflict(queue::poll, () -> queue.add(1))).isTrue();
    assertThat(conflict(() -> queue.offer(2), queue::poll)).isTrue();
  }

  @Test
  void differentKeysAndIndexesDoNotConflict() {
    assertThat(conflict(() -> map.put(3, 3), () -> map.put(4, 4))).isFalse();
    assertThat(conflict(() -> map.remove(1), () -> map.remove(2))).isFalse();
    assertThat(conflict(map::size, () -> map.put(3, 30))).isFalse();
    assertThat(conflict(() -> sorted.put(101, 0), () -> sorted.remove(802))).isFalse();
    assertThat(conflict(() -> sorted.put(2, 0), () -> sorted.put(4, 0))).isFalse();
    assertThat(conflict(sorted.headMap(50)::toString, () -> sorted.put(901, 0))).isFalse();
    TList<Integer> list = new TList<>(List.of(1, 2, 3));
    assertThat(conflict(() -> list.set(0, 9), () -> list.set(1, 9))).isFalse();
    assertThat(conflict(() -> list.get(2), () -> list.add(4))).isFalse();
    TPriorityQueue<Integer> heap = new TPriorityQueue<>(sorted.keySet());
    assertThat(conflict(heap::poll, () -> heap.add(900))).isFalse();
  }

  @Test
  void producerAndConsumerOfAHalfFullQueueDoNotConflict() {
    for (BlockingQueue<Integer> queue :
        List.<BlockingQueue<Integer>>of(new TQueue<>(16), new TQueue<>(), new TDeque<>(16))) {
      IntStream.range(0, 8).forEach(queue::add);
      for (int i = 0; i < 40; i++) {
        assertThat(conflict(() -> queue.add(1), queue::poll)).isFalse();
        assertThat(conflict(queue::poll, () -> queue.add(1))).isFalse();
      }
    }
  }

  @Test
  void sleepingIrrevocableWriterStopsNoOtherKeyOnAnyThread() {
    Pause pause = new Pause();
    pause.start(
        () ->
            irrevocable(
                () -> {
                  map.put(0, 0);
                  pause.here();
                }));
    inParallel(64, thread -> IntStream.range(1, 32).forEach(i -> map.put(32 * thread + i, thread)));
    pause.finish();
    assertThat(map).hasSize(1 + 64 * 31);
  }

  @Test
  @Tag("optimistic")
  void conflictNamesTheCollection() {
    map.named("stock");
    Throwable thrown =
        catchThrowable(
            () ->
                Transactor.named("once")
                    .withMaxAttempts(1)
                    .atomic(
                        () -> {
                          map.put(1, map.get(1) + 1);
                          elsewhere(() -> map.put(1, 5));
                        }));
    assertThat(thrown).hasMessageEndingWith("in conflict: stock[1]");
    assertThat(((ConflictException) thrown).conflicts()).singleElement().isSameAs(map);
  }

  @Test
  @Tag("optimistic")
  void aConflictOnAMapNamesTheKey() {
    record Seat(int row) {}
    TMap<Seat, Integer> seats = new TMap<Seat, Integer>().named("seats");
    seats.put(new Seat(7), 0);

    assertThatThrownBy(
            () ->
                Transactor.named("book")
                    .withMaxAttempts(1)
                    .atomic(
                        () -> {
                          seats.merge(new Seat(7), 1, Integer::sum);
                          elsewhere(() -> seats.put(new Seat(7), 5));
                        }))
        .hasMessageEndingWith("seats[Seat[row=7]]");
  }
}
