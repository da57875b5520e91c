package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.NoSuchElementException;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.ToIntFunction;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.Test;

/** Seeded programs of calls, nested blocks and rollbacks, against the JDK's collections. */
class RandomOperationsTest {
  private static final int SEEDS = 12;

  /** Picks a call. The mood swings between growing and shrinking. */
  private interface Calls<C> {
    Function<C, Object> pick(Random random, boolean growing);
  }

  private static final class Rollback extends RuntimeException {
    private static final long serialVersionUID = 1L;
  }

  private static final class Program<C> {
    final Random random;
    final C actual;
    final UnaryOperator<C> copy;
    final Function<C, Object> contents;
    final Calls<C> calls;
    C model;
    int steps;

    Program(
        int seed, C actual, UnaryOperator<C> copy, Function<C, Object> contents, Calls<C> calls) {
      random = new Random(seed);
      this.actual = actual;
      this.copy = copy;
      this.contents = contents;
      this.calls = calls;
      model = copy.apply(actual);
    }

    void run(int length, int depth) {
      for (int i = 0; i < length && steps < 12_000; i++) {
        if (depth < 3 && random.nextInt(100) == 0) {
          block(depth + 1);
        } else {
          Function<C, Object> call = calls.pick(random, steps++ / 3_000 % 2 == 0);
          assertThat(outcome(call, actual)).as("step %s", steps).isEqualTo(outcome(call, model));
        }
      }
      assertThat(contents.apply(actual)).isEqualTo(contents.apply(model));
    }

    private void block(int depth) {
      C before = copy.apply(model);
      try {
        atomic(
            () -> {
              run(random.nextInt(depth == 1 && random.nextInt(8) == 0 ? 1_500 : 30), depth);
              if (random.nextInt(3) == 0) {
                throw new Rollback();
              }
            });
      } catch (Rollback e) {
        model = before;
      }
    }

    private Object outcome(Function<C, Object> call, C target) {
      try {
        return call.apply(target);
      } catch (IndexOutOfBoundsException e) {
        return IndexOutOfBoundsException.class;
      } catch (NoSuchElementException | IllegalArgumentException | IllegalStateException e) {
        return e.getClass();
      }
    }
  }

  private static <C> void check(
      Supplier<C> make, UnaryOperator<C> copy, Function<C, Object> contents, Calls<C> calls) {
    for (int seed = 0; seed < SEEDS; seed++) {
      new Program<>(seed, make.get(), copy, contents, calls).run(Integer.MAX_VALUE, 0);
    }
  }

  private static <C> Function<C, Object> doing(Consumer<C> call) {
    return target -> {
      call.accept(target);
      return null;
    };
  }

  private static <K, M extends Map<K, Integer>> Function<M, Object> mapCall(
      Random random, boolean growing, K key) {
    int value = random.nextInt(100);
    return switch (random.nextInt(10)) {
      case 0 -> map -> map.get(key);
      case 1 -> map -> map.size();
      case 2 -> map -> map.computeIfPresent(key, (k, old) -> old % 3 == 0 ? null : old + 1);
      case 3 -> map -> growing ? map.merge(key, value, Integer::sum) : map.replace(key, value);
      case 4 -> map -> !growing && value < 3 && map.values().removeIf(old -> old % 4 == value);
      case 5 -> value == 0 && random.nextInt(20) == 0 ? doing(Map::clear) : map -> map.isEmpty();
      default -> map -> growing ? map.put(key, value) : map.remove(key);
    };
  }

  @Test
  void map() {
    RandomOperationsTest.<Map<Object, Integer>>check(
        TMap::new,
        HashMap::new,
        map -> List.of(new HashMap<>(map), map.keySet().toArray().length),
        (random, growing) -> {
          int id = random.nextInt(1_500);
          Object key =
              switch (id % 10) {
                case 0, 1 -> new Colliding(id, id % 7 - 3);
                case 2 -> new Colliding.Unordered(id, id % 7 - 3);
                case 3 -> id << 16 | id;
                default -> "key" + id;
              };
          return mapCall(random, growing, key);
        });
  }

  @Test
  void sortedMap() {
    RandomOperationsTest.<NavigableMap<Integer, Integer>>check(
        TSortedMap::new,
        TreeMap::new,
        map -> map.toString() + map.descendingKeySet(),
        (random, growing) -> {
          int key = random.nextInt(3_000);
          int end = key + random.nextInt(60) - 5;
          boolean inclusive = random.nextBoolean();
          UnaryOperator<NavigableMap<Integer, Integer>> view =
              map -> map.subMap(key, inclusive, end, !inclusive);
          return switch (random.nextInt(20)) {
            case 0 -> map -> Arrays.asList(map.floorEntry(key), map.higherKey(key));
            case 1 -> map -> Arrays.asList(map.ceilingEntry(key), map.lowerKey(key));
            case 2 -> map -> view.apply(map).descendingMap().toString() + view.apply(map).size();
            case 3 -> map -> view.apply(map).pollLastEntry();
            case 4 -> map -> view.apply(map).tailMap(key + 3, false).firstKey();
            case 5 -> growing ? map -> map.lastEntry() : doing(map -> view.apply(map).clear());
            default -> mapCall(random, growing, key);
          };
        });
  }

  @Test
  void list() {
    RandomOperationsTest.<List<Integer>>check(
        TList::new,
        ArrayList::new,
        ArrayList::new,
        (random, growing) -> {
          int place = random.nextInt(1 << 20);
          ToIntFunction<List<Integer>> at = list -> place % (list.size() + 2) - place % 2;
          Integer value = random.nextInt(20) == 0 ? null : random.nextInt(500);
          return switch (random.nextInt(30)) {
            case 0, 1 -> list -> list.get(at.applyAsInt(list));
            case 2, 3 -> list -> list.set(at.applyAsInt(list), value);
            case 4 -> doing(list -> list.add(at.applyAsInt(list), value));
            case 5 -> list -> list.remove(at.applyAsInt(list));
            case 6 -> list -> List.of(list.lastIndexOf(value), list.remove(value));
            case 7 -> list -> list.subList(list.size() / 2, list.size()).remove(value);
            case 8, 9 -> growing ? doing(list -> list.add(0, value)) : list -> list.remove(0);
            default -> list -> growing ? list.add(value) : list.remove(list.size() - 1);
          };
        });
  }

  @Test
  void deque() {
    for (int capacity : new int[] {Integer.MAX_VALUE, 70_000, 5}) {
      RandomOperationsTest.<Deque<Integer>>check(
          () -> new TDeque<>(capacity),
          deque -> {
            Deque<Integer> copy = new LinkedBlockingDeque<>(capacity);
            copy.addAll(deque);
            return copy;
          },
          ArrayList::new,
          (random, growing) -> {
            int value = random.nextInt(100);
            return switch (random.nextInt(20)) {
              case 0 -> deque -> Arrays.asList(deque.peekFirst(), deque.peekLast(), deque.size());
              case 1 -> deque -> value < 20 && deque.removeLastOccurrence(value);
              case 2 -> deque -> growing ? deque.removeLast() : deque.add(value);
              case 3, 4, 5, 6 -> deque -> growing ? deque.offerFirst(value) : deque.pollLast();
              default -> deque -> growing ? deque.offerLast(value) : deque.pollFirst();
            };
          });
    }
  }

  @Test
  void priorityQueue() {
    RandomOperationsTest.<Queue<Integer>>check(
        TPriorityQueue::new,
        PriorityQueue::new,
        queue -> queue.stream().sorted().toList(),
        (random, growing) -> {
          int value = random.nextInt(300);
          return switch (random.nextInt(10)) {
            case 0 -> queue -> Arrays.asList(queue.peek(), queue.size());
            case 1 -> queue -> value < 30 && queue.remove(value);
            case 2 -> queue -> growing ? queue.poll() : queue.offer(value);
            default -> queue -> growing ? queue.offer(value) : queue.poll();
          };
        });
  }
}
