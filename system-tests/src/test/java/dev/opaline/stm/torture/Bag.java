package dev.opaline.stm.torture;

import dev.opaline.stm.collections.TDeque;
import dev.opaline.stm.collections.TList;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TPriorityQueue;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSet;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.collections.TSortedSet;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.UnaryOperator;

/**
 * A collection of any kind, as a place for distinct items.
 *
 * @param object what a hold must take
 * @param adder adds an item with one call
 * @param remover removes the given item, or the one whose turn it is, with one call; returns that,
 *     or null
 */
record Bag(
    Object object, Collection<Long> items, Consumer<Long> adder, UnaryOperator<Long> remover) {

  /** An empty one of each kind. */
  static List<Bag> ofEachKind() {
    TDeque<Long> deque = new TDeque<>();
    return List.of(
        ofQueue(new TQueue<>()),
        ofQueue(new TPriorityQueue<>()),
        new Bag(deque, deque, deque::offerFirst, item -> deque.pollLast()),
        of(new TList<>()),
        of(new TSet<>()),
        of(new TSortedSet<>()),
        ofMap(new TMap<>()),
        ofMap(new TSortedMap<>()));
  }

  private static Bag ofQueue(Queue<Long> queue) {
    return new Bag(queue, queue, queue::offer, item -> queue.poll());
  }

  private static Bag of(Collection<Long> items) {
    return new Bag(items, items, items::add, item -> items.remove(item) ? item : null);
  }

  private static Bag ofMap(Map<Long, Long> map) {
    return new Bag(map, map.keySet(), item -> map.put(item, item), map::remove);
  }
}
