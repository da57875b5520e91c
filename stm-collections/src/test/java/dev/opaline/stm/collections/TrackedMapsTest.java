package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.atomicAsync;
import static dev.opaline.stm.Stm.defer;
import static dev.opaline.stm.Stm.irrevocable;
import static dev.opaline.stm.Stm.locking;
import static dev.opaline.stm.Stm.orElse;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static dev.opaline.stm.Stm.subtask;
import static dev.opaline.stm.Stm.tryAtomic;
import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.DeadlockException;
import dev.opaline.stm.Threads;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.RepeatedTest;

/**
 * Changes two maps in every way, while indexes are added and subscribers come, stall and go. The
 * amounts in both maps always add up to zero.
 */
class TrackedMapsTest {
  private static final int KEYS = 60;
  private static final int ATTRIBUTES = 5;

  /** The tag is unique among all values. Keys below zero have the amount zero, for lone calls. */
  private record Value(int amount, Integer attribute, long tag) {}

  /** Equal keys are different objects, and some share a hash code. */
  private record Key(int number) implements Comparable<Key> {
    @Override
    public boolean equals(Object other) {
      return other instanceof Key key && key.number == number;
    }

    @Override
    public int hashCode() {
      return number / 2;
    }

    @Override
    public int compareTo(Key other) {
      return Integer.compare(number, other.number);
    }
  }

  private final TMap<Key, Value> hashed = new TMap<>();
  private final TSortedMap<Key, Value> sorted = new TSortedMap<>();
  private final List<ConcurrentMap<Key, Value>> maps = List.of(hashed, sorted);
  private final ExecutorService pool = Executors.newFixedThreadPool(2);
  private final AtomicLong tags = new AtomicLong();
  private final List<Runnable> indexChecks = new CopyOnWriteArrayList<>();
  private final List<Replica> replicas = new ArrayList<>();

  @AfterEach
  void close() {
    pool.shutdownNow();
  }

  private static int random(int bound) {
    return ThreadLocalRandom.current().nextInt(bound);
  }

  private Value value(int amount) {
    int attribute = random(ATTRIBUTES + 1);
    return new Value(amount, attribute == ATTRIBUTES ? null : attribute, tags.incrementAndGet());
  }

  private void add(ConcurrentMap<Key, Value> map, int amount) {
    map.compute(
        new Key(random(KEYS)),
        (key, old) -> {
          int sum = amount + (old == null ? 0 : old.amount);
          return sum == 0 ? null : value(sum);
        });
  }

  private void transfer() {
    int amount = 1 + random(2);
    add(maps.get(random(2)), amount);
    add(maps.get(random(2)), -amount);
  }

  private void changeAlone(ConcurrentMap<Key, Value> map) {
    Key key = new Key(-1 - random(KEYS));
    switch (random(40)) {
      case 0 -> map.replaceAll((any, old) -> value(old.amount));
      case 1 -> map.values().removeIf(value -> value.amount == 0 && value.tag % 3 == 0);
      case 2 -> sorted.subMap(new Key(-9), new Key(0)).clear();
      case 3 -> sorted.headMap(new Key(0)).pollLastEntry();
      case 4 -> map.putAll(Map.of(key, value(0), new Key(key.number - 1), value(0)));
      case 5 -> {
        for (Iterator<Map.Entry<Key, Value>> all = map.entrySet().iterator(); all.hasNext(); ) {
          Map.Entry<Key, Value> entry = all.next();
          if (entry.getKey().number == key.number) {
            all.remove();
          } else if (entry.getKey().number == key.number - 1) {
            entry.setValue(value(0));
          }
        }
      }
      case 6, 7, 8, 9, 10, 11, 12, 13 -> map.remove(key);
      case 14 -> map.keySet().remove(key);
      case 15 -> map.putIfAbsent(key, value(0));
      case 16 -> map.merge(key, value(0), (old, given) -> null);
      default -> map.put(key, value(0));
    }
  }

  private void refill(ConcurrentMap<Key, Value> map) {
    Map<Key, Value> copy = new HashMap<>(map);
    map.clear();
    copy.forEach(
        (key, old) -> map.put(new Key(key.number), random(2) == 0 ? old : value(old.amount)));
  }

  private void unbalanceAndFail() {
    add(maps.get(random(2)), 1);
    throw new ArithmeticException();
  }

  private void change() {
    ConcurrentMap<Key, Value> map = maps.get(random(2));
    try {
      switch (random(24)) {
        case 0 -> atomic(() -> refill(map));
        case 1 -> atomic(this::unbalanceAndFail);
        case 2 ->
            atomic(
                () -> {
                  transfer();
                  orElse(
                      () -> {
                        add(map, 1);
                        checkSomeIndex();
                        retry();
                      },
                      this::transfer);
                });
        case 3 -> atomicAsync(pool, this::transfer).join();
        case 4 -> locking(this::transfer);
        case 5 -> irrevocable(this::transfer);
        case 6 ->
            locking(
                () -> {
                  subtask(this::transfer);
                  add(map, 1); // from here on a subtask shares this block's fate
                  subtask(() -> add(map, -1));
                  if (random(2) == 0) {
                    unbalanceAndFail();
                  }
                });
        case 7 ->
            atomic(
                () -> {
                  transfer();
                  defer(() -> {});
                });
        case 8 -> tryAtomic(this::transfer);
        case 9, 10, 11, 12 -> atomic(this::transfer);
        default -> changeAlone(map);
      }
    } catch (ArithmeticException | DeadlockException e) {
      // Nothing of it may show.
    }
  }

  // Indexes

  private static <A> Map<Key, Value> having(Map<Key, Value> map, Function<Value, A> of, A wanted) {
    Map<Key, Value> found = new HashMap<>(map);
    found.values().removeIf(value -> !wanted.equals(of.apply(value)));
    return found;
  }

  private <A> void expect(Map<Key, Value> map, Index<A, Key, Value> index, Function<Value, A> of) {
    indexChecks.add(
        () -> {
          Map<Key, Value> copy = new HashMap<>(map);
          Stream.concat(copy.values().stream().limit(ATTRIBUTES), Stream.of(value(0)))
              .map(of)
              .filter(Objects::nonNull)
              .forEach(wanted -> assertThat(index.get(wanted)).isEqualTo(having(copy, of, wanted)));
        });
  }

  private void expectInOrder(Map<Key, Value> map, SortedIndex<Integer, Key, Value> index) {
    expect(map, index, Value::attribute);
    indexChecks.add(
        () -> {
          List<Map.Entry<Key, Value>> all = index.range(0, ATTRIBUTES);
          Map<Key, Value> copy = new HashMap<>(map);
          copy.values().removeIf(value -> value.attribute == null);
          assertThat(all).hasSize(copy.size()).map(each -> each.getValue().attribute).isSorted();
          assertThat(new HashSet<>(all)).isEqualTo(copy.entrySet());
          assertThat(index.first()).isEqualTo(all.isEmpty() ? null : all.get(0));
        });
  }

  private void addIndex(int kind) {
    switch (kind) {
      case 0 -> expect(hashed, hashed.index(Value::attribute), Value::attribute);
      case 1 -> expect(sorted, sorted.index(Value::attribute), Value::attribute);
      case 2 -> expect(hashed, hashed.uniqueIndex(Value::tag), Value::tag);
      case 3 -> expect(sorted, sorted.uniqueIndex(Value::tag), Value::tag);
      case 4 -> expectInOrder(hashed, hashed.sortedIndex(Value::attribute));
      default -> expectInOrder(sorted, sorted.sortedIndex(Value::attribute));
    }
  }

  private void checkSomeIndex() {
    if (!indexChecks.isEmpty()) {
      indexChecks.get(random(indexChecks.size())).run();
    }
  }

  // Subscribers

  private final class Replica extends Deltas {
    private final List<Map<Key, Value>> copies = List.of(new HashMap<>(), new HashMap<>());
    private final AtomicInteger received = new AtomicInteger();
    private int sum;

    @Override
    public synchronized void onNext(Delta delta) {
      try {
        assertThat(delta.commits() == 0).isEqualTo(received.getAndIncrement() == 0);
        for (int i = 0; i < 2; i++) {
          assertThat(delta.of(maps.get(i))).map(Update::key).doesNotHaveDuplicates();
          for (Update<Key, Value> update : delta.of(maps.get(i))) {
            apply(update, copies.get(i));
          }
        }
        assertThat(sum).isZero();
      } catch (AssertionError e) {
        failure = failure == null ? e : failure;
      }
    }

    private void apply(Update<Key, Value> update, Map<Key, Value> copy) {
      Value before = update.before();
      Value after = update.after();
      assertThat(after == null ? copy.remove(update.key()) : copy.put(update.key(), after))
          .isSameAs(before)
          .isNotSameAs(after);
      sum += (after == null ? 0 : after.amount) - (before == null ? 0 : before.amount);
    }

    synchronized boolean equalsTheMaps() {
      return copies.equals(List.of(new HashMap<>(hashed), new HashMap<>(sorted)));
    }
  }

  private Replica subscribe() {
    Replica replica = new Replica();
    Feed.of(pool, hashed, sorted).withBuffer(random(2) == 0 ? 3 : 1024).subscribe(replica);
    replica.subscription.request(1 + random(50));
    replicas.add(replica);
    return replica;
  }

  @RepeatedTest(8)
  void indexesAndReplicasAgreeWithTheMaps() {
    AtomicInteger changes = new AtomicInteger();
    List<Replica> staying = new ArrayList<>();
    int firstKind = random(6);
    Threads.whileRepeating(
        3,
        () -> {
          change();
          changes.incrementAndGet();
        },
        () -> {
          // At first the maps pass between having a subscriber and none.
          for (int step = 0; step < 60; step++) {
            int goal = changes.get() + 50;
            Replica replica = subscribe();
            replica.subscription.request(step % 2 == 0 ? Long.MAX_VALUE : 1);
            untilTrue(() -> changes.get() > goal && replica.received.get() > 0);
            if (step >= 30 && step % 5 < 2) {
              staying.add(replica);
            } else {
              replica.subscription.cancel();
            }
            if (step >= 25 && step % 6 == 0) {
              addIndex((firstKind + step / 6) % 6);
            }
            staying.forEach(each -> each.subscription.request(1 + random(20)));
            snapshot(this::checkSomeIndex);
            atomic(this::checkSomeIndex);
          }
        });

    indexChecks.forEach(Runnable::run);
    staying.forEach(replica -> replica.subscription.request(Long.MAX_VALUE));
    staying.forEach(replica -> untilTrue(() -> replica.failure != null || replica.equalsTheMaps()));
    assertThat(replicas).allSatisfy(replica -> assertThat(replica.failure).isNull());
  }
}
