package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.readOnly;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Threads.elsewhere;
import static dev.opaline.stm.Threads.inParallel;
import static dev.opaline.stm.Threads.spawn;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.entry;

import com.google.common.testing.SerializableTester;
import dev.opaline.stm.Access;
import dev.opaline.stm.Block;
import dev.opaline.stm.Hold;
import dev.opaline.stm.OwnershipException;
import dev.opaline.stm.TInt;
import dev.opaline.stm.Threads;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.sync.Channel;
import java.lang.ref.WeakReference;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class IndexTest {
  private record Booking(String customer, Integer seat, Integer expires) {}

  private final TMap<String, Booking> bookings = new TMap<>();
  private final Index<String, String, Booking> byCustomer = bookings.index(Booking::customer);
  private final Index<Integer, String, Booking> bySeat = bookings.uniqueIndex(Booking::seat);
  private final SortedIndex<Integer, String, Booking> byExpiry =
      bookings.sortedIndex(Booking::expires);
  private final AtomicInteger runs = new AtomicInteger();

  private void book(String id, String customer, Integer seat, Integer expires) {
    bookings.put(id, new Booking(customer, seat, expires));
  }

  private List<String> expiring(int from, int to) {
    return byExpiry.range(from, to).stream().map(Map.Entry::getKey).toList();
  }

  @Test
  void lookUpsFindEntriesByTheirAttributes() {
    assertThat(byExpiry.first()).isNull();
    book("a", "ada", 1, 30);
    book("b", "ada", 2, 10);
    book("c", "bob", 3, 30);
    book("d", null, null, null);
    book("e", null, null, null);

    assertThat(byCustomer.get("ada")).containsOnlyKeys("a", "b");
    assertThat(byCustomer.get("eve")).isEmpty();
    assertThat(byCustomer.get(null)).isEmpty();
    assertThat(bySeat.get(3)).containsExactly(entry("c", bookings.get("c")));
    assertThat(byExpiry.first()).isEqualTo(entry("b", bookings.get("b")));
    assertThat(byExpiry.get(30)).containsOnlyKeys("a", "c");
    assertThat(expiring(10, 31)).containsExactly("b", "a", "c");
    assertThat(expiring(11, 30)).isEmpty();
    assertThatThrownBy(() -> expiring(2, 1)).hasMessageContaining("backwards");
    byCustomer.get("ada").clear();
    assertThat(bookings).hasSize(5);
  }

  @Test
  void aBlockSeesItsOwnChangesAndNotThoseThatItHasUndone() {
    atomic(
        () -> {
          book("a", "ada", 1, 1);
          orElse(
              () -> {
                book("b", "ada", 2, 2);
                assertThat(readOnly(() -> byCustomer.get("ada"))).containsOnlyKeys("a", "b");
                assertThat(expiring(0, 9)).containsExactly("a", "b");
                retry();
              },
              () -> book("c", "ada", 2, 0));
        });
    assertThat(byCustomer.get("ada")).containsOnlyKeys("a", "c");
    assertThat(expiring(0, 9)).containsExactly("c", "a");
  }

  @Test
  void aUniqueIndexRefusesAtTheEndOfACallAndChangesNothing() {
    book("a", "ada", 1, 1);
    book("b", "bob", 2, 2);
    atomic(
        () -> {
          assertThatThrownBy(() -> book("c", "eve", 1, 0))
              .isInstanceOf(IllegalArgumentException.class)
              .hasMessageContaining("a and c");
          assertThatThrownBy(() -> bookings.replaceAll((id, old) -> new Booking("eve", 7, 0)))
              .isInstanceOf(IllegalArgumentException.class);
          bookings.replaceAll((id, old) -> new Booking(old.customer, 3 - old.seat, old.expires));
        });
    assertThat(byCustomer.get("eve")).isEmpty();
    assertThat(bySeat.get(2)).containsOnlyKeys("a");

    bookings.putAll(Map.of("a", new Booking("ada", 1, 1), "b", new Booking("bob", 2, 2)));
    assertThat(bySeat.get(2)).containsOnlyKeys("b");
    assertThat(expiring(0, 9)).containsExactly("a", "b");
  }

  @Test
  void anIndexThatCannotBeBuiltLeavesNothing() {
    TMap<String, Integer> ages = new TMap<>(Map.of("ada", 36, "bob", 36));
    assertThatThrownBy(() -> ages.uniqueIndex(age -> age)).hasMessageContainingAll("ada", "bob");
    assertThatThrownBy(() -> ages.index(age -> 1 / (age - 36)))
        .isInstanceOf(ArithmeticException.class);
    assertThatThrownBy(() -> atomic(() -> ages.index(age -> age)))
        .hasMessageContaining("inside a block");
    assertThat(ages.group().tracker()).isNull();
    assertThat(elsewhere(() -> ages.put("eve", 36))).isNull();
  }

  @Test
  void theFunctionMayNotUseTransactionalState() {
    TMap<String, TInt> counts = new TMap<>();
    counts.index(TInt::get);
    assertThatThrownBy(() -> counts.put("a", new TInt()))
        .isInstanceOf(IllegalStateException.class)
        .hasMessageContaining("function of an index");
    assertThat(counts).isEmpty();
  }

  @Test
  void anEntryLeavesWhateverHasBecomeOfItsValueOrItsAttribute() {
    TMap<Integer, StringBuilder> texts = new TMap<>();
    Index<String, Integer, StringBuilder> byText = texts.uniqueIndex(StringBuilder::toString);
    SortedIndex<StringBuilder, Integer, StringBuilder> byItself = texts.sortedIndex(text -> text);
    IntStream.range(100, 200).forEach(i -> texts.put(i, new StringBuilder("" + i)));
    texts.put(100, texts.get(100).insert(0, "9"));
    assertThat(byText.get("100")).isEmpty();
    assertThat(byText.get("9100")).containsOnlyKeys(100);

    texts.values().forEach(StringBuilder::reverse);
    texts.keySet().removeIf(key -> key != 150);
    assertThat(byText.get("101")).isEmpty();
    assertThat(byItself.range(new StringBuilder(), new StringBuilder("x"))).hasSize(1);
  }

  @Test
  void aSortedMapsKeysNeedNoHashCode() {
    TSortedMap<int[], String> names = new TSortedMap<>(Arrays::compare);
    Index<Integer, int[], String> byLength = names.index(String::length);
    names.put(new int[] {2}, "ada");
    names.put(new int[] {1}, "al");
    names.put(new int[] {1}, "bob");
    assertThat(byLength.get(3).values()).containsExactly("bob", "ada");
    assertThat(byLength.get(3).get(new int[] {2})).isEqualTo("ada");
  }

  @Test
  void aBlockWaitsForItsOwnAttributeAlone() {
    var hers =
        atomicAsync(
            Runnable::run,
            () -> {
              runs.incrementAndGet();
              await(byCustomer.get("ada").size() == 2);
            });
    var due = atomicAsync(Runnable::run, () -> await(!expiring(5, 6).isEmpty()));
    book("a", "ada", 1, 1);
    runs.set(0);
    book("b", "bob", 2, 2);
    assertThat(runs).hasValue(0);
    assertThat(due).isNotDone();
    book("c", "ada", 3, 5);
    assertThat(List.of(hers, due)).allMatch(CompletableFuture::isDone);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  @Tag("optimistic")
  void aLookUpIsProtectedAgainstPhantoms(boolean isSorted) {
    atomic(
        () -> {
          boolean isFree = isSorted ? expiring(0, 9).isEmpty() : byCustomer.get("ada").isEmpty();
          if (isFree) {
            elsewhere(() -> book("theirs", "ada", 1, 1));
            book("ours", "ada", 2, 2);
          }
        });
    assertThat(bookings).containsOnlyKeys("theirs");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void blocksThatAddUnderOneAttributeAndAtTheEndDoNotMeet(boolean locks) {
    Block<RuntimeException> block =
        () -> {
          runs.incrementAndGet();
          book("ours", "ada", 1, 1);
          elsewhere(() -> locking(() -> book("theirs", "ada", 2, 2)));
        };
    if (locks) {
      locking(block);
    } else {
      atomic(block);
    }
    assertThat(runs).hasValue(1);
    assertThat(byCustomer.get("ada")).hasSize(2);
    assertThat(expiring(0, 9)).containsExactly("ours", "theirs");
  }

  /** The attribute has another block commit in the middle of this one's commit. */
  @Test
  @Tag("optimistic")
  void aCommitThatLosesTheRaceForTheIndexDoesNotRunItsBlockAgain() {
    record Rank(int number, Queue<Runnable> whenCompared) implements Comparable<Rank> {
      @Override
      public int compareTo(Rank other) {
        if (number != other.number && !whenCompared.isEmpty()) {
          whenCompared.remove().run();
        }
        return Integer.compare(number, other.number);
      }
    }
    TMap<Integer, Rank> ranks = new TMap<>(Map.of(0, new Rank(0, new ArrayDeque<>())));
    SortedIndex<Rank, Integer, Rank> byRank = ranks.sortedIndex(rank -> rank);
    Queue<Runnable> rivals = new ArrayDeque<>();
    for (int rival : List.of(2, 3)) {
      rivals.add(() -> elsewhere(() -> ranks.put(rival, new Rank(rival, new ArrayDeque<>()))));
    }
    atomic(
        () -> {
          runs.incrementAndGet();
          ranks.put(1, new Rank(1, rivals));
        });
    assertThat(rivals).isEmpty();
    assertThat(runs).hasValue(1);
    assertThat(byRank.range(ranks.get(0), new Rank(9, rivals)))
        .map(Map.Entry::getKey)
        .containsExactly(0, 1, 2, 3);
  }

  @Test
  void lockingBlocksThatOnlyAddAreInNoDeadlock() {
    inParallel(
        8,
        thread -> {
          for (int i = 0; i < 200; i++) {
            int id = 2 * (thread * 200 + i);
            locking(
                () -> {
                  book("" + id, "c" + thread % 2, id, id);
                  book("" + (id + 1), "c" + (thread + 1) % 2, id + 1, -id);
                });
          }
        });
    assertThat(byCustomer.get("c0")).hasSize(1600);
    assertThat(expiring(Integer.MIN_VALUE, Integer.MAX_VALUE)).hasSize(3200);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aCommitThatWaitsForABlockThatHasLookedIsNotInItsWay(boolean isSorted) {
    book("old", "ada", 1, 1);
    List<Threads.Task<Void>> adders = new ArrayList<>();
    locking(
        () -> {
          String found =
              isSorted
                  ? byExpiry.first().getKey()
                  : byCustomer.get("ada").keySet().iterator().next();
          adders.add(spawn(() -> locking(() -> book("new", "ada", 2, 2))).parked());
          bookings.remove(found);
        });
    adders.get(0).join();
    assertThat(byCustomer.get("ada")).containsOnlyKeys("new");
  }

  @Test
  void neitherASubtaskNorALookAtAnotherAttributeKeepsOtherWritersOut() {
    locking(
        () -> {
          book("ours", "ada", 1, 1);
          subtask(() -> book("also ours", "ada", 2, 2));
          assertThat(byCustomer.get("bob")).isEmpty();
          elsewhere(() -> locking(() -> book("theirs", "ada", 3, 3)));
        });
    assertThat(expiring(0, 9)).containsExactly("ours", "also ours", "theirs");
    assertThat(byCustomer.get("ada")).hasSize(3);
  }

  @Test
  void anAttributeMayChangeOnceItsValueHasLeft() {
    TMap<Integer, List<String>> tags = new TMap<>();
    Index<List<String>, Integer, List<String>> byTags = tags.index(list -> list);
    IntStream.range(0, 3).forEach(key -> tags.put(key, new ArrayList<>(List.of("x"))));
    tags.remove(0).clear();
    tags.put(1, List.of("x")).clear();
    assertThat(byTags.get(List.of("x"))).containsOnlyKeys(1, 2);
  }

  @Test
  void instantsAreInOrderHoweverCloseOrFar() {
    List<Instant> inOrder = new ArrayList<>();
    for (int i = 0; i < 40; i++) {
      inOrder.addAll(
          List.of(
              Instant.MIN.plusNanos(i),
              Instant.EPOCH.plusNanos(100L * (i - 20)),
              Instant.MAX.minusNanos(i + 1L)));
    }
    TMap<Instant, Instant> times = new TMap<>();
    SortedIndex<Instant, Instant, Instant> byTime = times.sortedIndex(time -> time);
    inOrder.forEach(time -> times.put(time, time));
    inOrder.sort(null);
    assertThat(byTime.range(Instant.MIN, Instant.MAX)).map(Map.Entry::getKey).isEqualTo(inOrder);
    assertThat(inOrder).allMatch(time -> byTime.get(time).keySet().equals(Set.of(time)));
  }

  @Test
  void aCopiedOrSerializedMapHasNoIndex() {
    TMap<String, Integer> ages = new TMap<>(Map.of("ada", 36));
    Index<Integer, String, Integer> byAge = ages.uniqueIndex(age -> age);
    for (TMap<String, Integer> copy :
        List.of(Access.copyGraph(ages), SerializableTester.reserialize(ages))) {
      copy.put("bob", 36);
      assertThat(copy).containsOnlyKeys("ada", "bob");
    }
    assertThat(byAge.get(36)).containsOnlyKeys("ada");
  }

  @Test
  void aGraphWithAnIndexIsNotCopied() {
    assertThatThrownBy(() -> Access.copyGraph(List.of(bookings, bySeat)))
        .hasMessageContaining("add a new index");
  }

  @Test
  void aSnapshotThatIsOlderThanAnIndexAnswersFromItsOwnState() {
    TMap<String, Integer> ages = new TMap<>(Map.of("ada", 36, "bob", 36));
    snapshot(
        () -> {
          elsewhere(() -> ages.put("bob", 20));
          Index<Integer, String, Integer> unique = elsewhere(() -> ages.uniqueIndex(age -> age));
          SortedIndex<Integer, String, Integer> sorted =
              elsewhere(() -> ages.sortedIndex(age -> age));
          assertThat(unique.get(36)).containsOnlyKeys("ada", "bob");
          assertThat(sorted.first().getValue()).isEqualTo(36);
        });
  }

  @Test
  @Tag("optimistic")
  void aBlockThatWroteBeforeAnIndexCameIsInIt() {
    TMap<String, Integer> ages = new TMap<>();
    List<Index<Integer, String, Integer>> late = new ArrayList<>();
    atomic(
        () -> {
          ages.put("ada", 36);
          if (late.isEmpty()) {
            late.add(elsewhere(() -> ages.index(age -> age)));
          }
        });
    assertThat(late.get(0).get(36)).containsOnlyKeys("ada");
  }

  @Test
  void forSubtasksHoldsAndOwnersAMapAndItsIndexesAreOneObject() {
    assertThatThrownBy(
            () ->
                locking(
                    () -> {
                      book("a", "ada", 1, 1);
                      subtask(() -> book("b", "ada", 2, byCustomer.get("ada").size()));
                      assertThat(byExpiry.get(1)).containsOnlyKeys("a", "b");
                      throw new ArithmeticException();
                    }))
        .isInstanceOf(ArithmeticException.class);
    assertThat(byCustomer.get("ada")).isEmpty();

    Hold hold = Access.take(bookings);
    var reader = spawn(() -> byCustomer.get("ada")).parked();
    book("c", "ada", 3, 3);
    hold.release();
    assertThat(reader.join()).containsOnlyKeys("c");

    Channel<TMap<String, Booking>> channel = Channel.moving();
    atomic(
        () -> {
          book("d", "ada", 4, 4);
          channel.send(bookings);
        });
    assertThatThrownBy(byExpiry::first).isInstanceOf(OwnershipException.class);
    assertThat(
            elsewhere(
                () -> {
                  channel.receive();
                  return expiring(0, 9);
                }))
        .containsExactly("c", "d");
  }

  @Test
  void whatHasLeftTheMapIsNotKept() {
    String customer = "ada".repeat(2);
    WeakReference<String> kept = new WeakReference<>(customer);
    book("a", customer, 1, 1);
    book("b", "bob", 2, 2);
    customer = null;
    bookings.remove("a");
    Threads.untilCollected(kept);
    assertThat(byExpiry.first().getKey()).isEqualTo("b");
  }

  @Test
  void aLookUpReadsNoMoreThanItsResult() {
    bookings.putAll(
        IntStream.range(0, 20_000)
            .boxed()
            .collect(Collectors.toMap(i -> "" + i, i -> new Booking("c" + i / 2, i, i))));
    int reads =
        atomic(
            () -> {
              assertThat(byCustomer.get("c77")).hasSize(2);
              assertThat(expiring(500, 503)).hasSize(3);
              return Transaction.running().progress();
            });
    assertThat(reads).isLessThan(40);
  }
}
