package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.whileRepeating;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.testing.SerializableTester;
import com.sun.management.ThreadMXBean;
import dev.opaline.stm.TLong;
import java.lang.management.ManagementFactory;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.ConcurrentModificationException;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.ListIterator;
import java.util.Map;
import java.util.Queue;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** What a program that was written for the JDK's collections counts on. */
class DropInTest {
  private static List<Integer> upTo(int count) {
    return IntStream.range(0, count).boxed().toList();
  }

  private static <E> List<E> pollAll(Queue<E> queue) {
    List<E> polled = new ArrayList<>();
    for (int left = queue.size(); left > 0; left--) {
      polled.add(queue.poll());
    }
    assertThat(queue.poll()).isNull();
    return polled;
  }

  @Test
  void jobsWhoseRanksHaveChangedEachLeaveOnce() {
    for (int way = 0; way < 4; way++) {
      Random random = new Random(way);
      List<int[]> jobs = upTo(300).stream().map(rank -> new int[] {rank}).toList();
      Queue<int[]> queue = new TPriorityQueue<>(Comparator.comparingInt((int[] job) -> job[0]));
      queue.addAll(jobs);
      jobs.forEach(job -> job[0] = random.nextInt(4) == 0 ? random.nextInt(300) : job[0]);
      List<int[]> left = new ArrayList<>();

      switch (way) {
        case 0 -> left.addAll(pollAll(queue));
        case 1 -> jobs.stream().filter(queue::remove).forEach(left::add);
        case 2 -> queue.removeIf(left::add);
        default -> {
          for (Iterator<int[]> each = queue.iterator(); each.hasNext(); each.remove()) {
            left.add(each.next());
          }
        }
      }

      assertThat(queue.size()).as("way %d", way).isZero();
      assertThat(Set.copyOf(left)).hasSize(300).hasSameSizeAs(left);
    }
  }

  @Test
  void comparatorThatNeverReturnsZeroLosesAndRepeatsNothing() {
    Comparator<Integer> byTens = (x, y) -> x / 10 < y / 10 ? -1 : 1;
    Queue<Integer> queue = new TPriorityQueue<>(byTens);
    TSortedSet<Integer> set = new TSortedSet<>(byTens);
    queue.addAll(upTo(200));
    set.addAll(upTo(200));

    assertThat(pollAll(queue)).isEqualTo(upTo(200));
    assertThat(set.pollFirst()).isZero();
    set.headSet(95).clear();
    assertThat(set.removeIf(each -> each < 190)).isTrue();
    assertThat(new ArrayList<>(set)).isEqualTo(upTo(200).subList(190, 200));
  }

  @Test
  void removalThatIsClaimedHappensEvenIfAHashHasChanged() {
    List<Integer> key = new ArrayList<>();
    Set<List<Integer>> set = new TSet<>(List.of(key));
    key.add(1);

    assertThat(set.removeIf(each -> true)).isTrue();
    assertThat(set.size()).isZero();
  }

  @ParameterizedTest
  @ValueSource(ints = {6, 500})
  @SuppressWarnings("ModifyCollectionInEnhancedForLoop") // which is what is tested
  void loopInABlockSeesEachElementOfAQueueThatItChanges(int size) {
    for (int way = 0; way < 5; way++) {
      int chosen = way;
      Deque<Integer> queue = new TDeque<>(upTo(size));
      List<Integer> seen = new ArrayList<>();
      atomic(
          () -> {
            for (Integer each : queue) {
              seen.add(each);
              switch (chosen) {
                case 0 -> queue.remove(each);
                case 1 -> queue.poll();
                case 2 -> queue.addFirst(-1);
                case 3 -> queue.removeIf(other -> other % 3 != 0 && other <= each);
                default -> queue.removeAll(List.of(each, each + 1));
              }
            }
          });

      assertThat(seen)
          .isEqualTo(upTo(size).stream().filter(i -> chosen < 4 || i % 2 == 0).toList());
      assertThat(queue.isEmpty()).isEqualTo(way != 2 && way != 3);
    }
  }

  @Test
  void listThatABlockShiftsUnderItsIteratorSaysSo() {
    for (List<Integer> elements : List.of(upTo(6), upTo(2), List.of(1, 1))) {
      List<Integer> list = new TList<>(elements);
      Iterable<Integer> same = list;
      assertThatThrownBy(() -> atomic(() -> same.iterator().forEachRemaining(list::remove)))
          .isInstanceOf(ConcurrentModificationException.class);
      assertThat(list).isEqualTo(elements);
    }
    List<Integer> work = new TList<>(upTo(1));
    atomic(
        () ->
            work.iterator().forEachRemaining(n -> work.addAll(n < 5 ? List.of(n + 1) : List.of())));
    assertThat(work).isEqualTo(upTo(6));
  }

  @Test
  void iteratorDoesNotRemoveALaterOfferOfTheSameObject() throws InterruptedException {
    BlockingQueue<String> queue = new TQueue<>(List.of("tick", "other"));
    Iterator<String> each = queue.iterator();
    each.next();
    queue.put(queue.take());

    each.remove();

    assertThat(queue).containsExactly("other", "tick");
  }

  @Test
  void queueWithHolesAgreesWithThePlainOne() {
    Random random = new Random(1);
    TDeque<Integer> ours = new TDeque<>(300);
    Deque<Integer> plain = new ArrayDeque<>();
    for (int i = 0; i < 30_000; i++) {
      Integer old = i - random.nextInt(600);
      boolean filling = i / 1_500 % 2 == 0;
      switch (random.nextInt(filling ? 20 : 10)) {
        case 0 -> assertThat(ours.pollFirst()).isEqualTo(plain.pollFirst());
        case 1 -> assertThat(ours.pollLast()).isEqualTo(plain.pollLast());
        case 2, 3, 4, 5 -> assertThat(ours.remove(old)).isEqualTo(plain.remove(old));
        case 6 -> assertThat(ours.removeLastOccurrence(old)).isEqualTo(plain.remove(old));
        case 7 ->
            assertThat(ours.offerFirst(i)).isEqualTo(plain.size() < 300 && plain.offerFirst(i));
        default -> assertThat(ours.offer(i)).isEqualTo(plain.size() < 300 && plain.offer(i));
      }
      assertThat(ours.size()).isEqualTo(plain.size());
      assertThat(ours.peekFirst()).isEqualTo(plain.peekFirst());
      assertThat(ours.peekLast()).isEqualTo(plain.peekLast());
    }
    assertThat(ours).containsExactlyElementsOf(plain);
  }

  @Test
  void drainEndsThoughAProducerIsFaster() {
    BlockingQueue<Integer> queue = new TQueue<>(upTo(100_000));
    List<Integer> drained = new ArrayList<>();
    AtomicInteger next = new AtomicInteger(100_000);

    whileRepeating(
        1,
        () -> queue.add(next.getAndIncrement()),
        () -> assertThat(queue.drainTo(drained)).isGreaterThanOrEqualTo(100_000));

    queue.drainTo(drained);
    assertThat(drained.equals(upTo(next.get()))).isTrue();
  }

  @Test
  @Tag("optimistic") // escalating allocates ten times what the queue does
  void removingHalfOfAQueueThroughItsIteratorAllocatesLittle() {
    assertThat(bytesToRemoveHalfOf(8_000)).isLessThan(8_000_000);
  }

  @Test
  void removingThroughAnIteratorAllocatesNoMorePerItemInALongerQueue() {
    bytesToRemoveHalfOf(500); // loads the classes
    long perItem = bytesToRemoveHalfOf(500) / 500;

    assertThat(bytesToRemoveHalfOf(16_000) / 16_000).isLessThan(4 * perItem);
  }

  private static long bytesToRemoveHalfOf(int size) {
    Queue<Integer> queue = new TQueue<>(upTo(size));
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    long before = threads.getCurrentThreadAllocatedBytes();

    for (Iterator<Integer> each = queue.iterator(); each.hasNext(); ) {
      if (each.next() % 2 == 1) {
        each.remove();
      }
    }

    long bytes = threads.getCurrentThreadAllocatedBytes() - before;
    assertThat(queue).hasSize(size / 2).allMatch(each -> each % 2 == 0);
    return bytes;
  }

  @Test
  void viewOfARangeKnowsThatItIsNotEmptyFromItsFirstEntry() {
    TSortedMap<Integer, Integer> map = new TSortedMap<>();
    upTo(1_000).forEach(key -> map.put(key, key));
    AtomicInteger runs = new AtomicInteger();

    atomic(
        () -> {
          assertThat(map.headMap(900).values().isEmpty() || map.headMap(900).entrySet().isEmpty())
              .isFalse();
          new TLong().set(1);
          if (runs.incrementAndGet() == 1) {
            elsewhere(() -> map.remove(500));
          }
        });

    assertThat(runs).hasValue(1);
  }

  @Test
  void parallelStreamStaysInItsBlock() {
    List<Integer> many = upTo(5_000);
    for (Collection<Integer> each :
        List.of(new TSet<>(many), new TList<>(many), new TQueue<>(many))) {
      Set<Thread> threads = ConcurrentHashMap.newKeySet();
      atomic(
          () -> {
            each.parallelStream().forEach(element -> threads.add(Thread.currentThread()));
            assertThat(each.spliterator().trySplit()).isNull();
          });
      assertThat(threads).containsExactly(Thread.currentThread());
      assertThat(each.spliterator().trySplit()).isNotNull();
    }
  }

  @Test
  void copiesFromAStreamOfObjectsKeepTypeOrderAndBound() {
    TQueue<Integer> bounded = new TQueue<>(5);
    TPriorityQueue<Integer> reversed = new TPriorityQueue<>(1, Comparator.reverseOrder());
    for (Collection<Integer> each :
        List.of(
            bounded,
            reversed,
            new TDeque<Integer>(),
            new TList<Integer>(3),
            new TSet<Integer>(3, 0.5f),
            new TSortedSet<Integer>(Comparator.reverseOrder()))) {
      each.addAll(upTo(3));
      assertThat(SerializableTester.reserialize(each))
          .hasSameClassAs(each)
          .containsExactlyElementsOf(each);
    }
    assertThat(SerializableTester.reserialize(bounded).remainingCapacity()).isEqualTo(2);
  }

  @Test
  void serializedMapIsOneConsistentState() {
    for (Map<Integer, Integer> map :
        List.<Map<Integer, Integer>>of(new TMap<>(9, 0.75f, 4), new TSortedMap<>())) {
      upTo(100).forEach(key -> map.put(key, 0));
      whileRepeating(
          1,
          () -> map.replaceAll((key, value) -> value + 1),
          () -> {
            for (int i = 0; i < 50; i++) {
              Map<Integer, Integer> copy = SerializableTester.reserialize(map);
              assertThat(copy).hasSameClassAs(map).hasSize(100);
              assertThat(Set.copyOf(copy.values())).hasSize(1);
            }
          });
    }
  }

  @Test
  void listAddsOnlyWhatItLacks() {
    TList<String> list = new TList<>(new String[] {"a"});

    assertThat(list.addIfAbsent("a")).isFalse();
    assertThat(list.addAllAbsent(List.of("b", "a", "b"))).isEqualTo(1);
    assertThat(list).containsExactly("a", "b");
  }

  @Test
  void listIteratorOutsideABlockChangesThePositionThatItHasReturned() {
    TList<String> list = new TList<>(List.of("a", "b", "a"));
    ListIterator<String> each = list.listIterator();

    each.next();
    list.set(0, "z");
    list.add("b");
    each.remove();
    assertThat(list).containsExactly("b", "a", "b");

    each.next();
    list.set(0, "y");
    each.set("x");
    assertThat(list).containsExactly("x", "a", "b");

    each.next();
    list.add(0, "first");
    each.remove();
    assertThat(list).containsExactly("first", "x", "b");
  }
}
