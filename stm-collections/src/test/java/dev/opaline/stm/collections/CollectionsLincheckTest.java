package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;

import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.model.Scenarios;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Model checking of single calls, which bypass much of the engine, against composed ones. */
public class CollectionsLincheckTest {
  /** Full to the brim: the next key in a used bucket makes it grow. */
  private final TMap<Integer, Integer> map =
      new TMap<>(IntStream.range(0, 24).boxed().collect(Collectors.toMap(i -> i, i -> 0)));

  private final TSortedMap<Integer, Integer> sorted = new TSortedMap<>(Map.of(1, 1, 2, 2));
  private final TDeque<Integer> deque = new TDeque<>(2);

  /** Lincheck instruments only the classes that it can reach from here. */
  @SuppressWarnings("unused")
  private final Transaction descriptor = Transaction.acquire();

  public Integer putAndGrow() {
    return map.put(64, 1);
  }

  public Integer raise() {
    return map.merge(1, 1, Integer::sum);
  }

  public Integer get() {
    return map.get(1);
  }

  public void putThenClear() {
    atomic(
        () -> {
          map.put(1, 99);
          map.clear();
        });
  }

  public String pollFirst() {
    return String.valueOf(sorted.pollFirstEntry());
  }

  public Boolean moveToDeque() {
    return atomic(() -> !sorted.isEmpty() && deque.offer(sorted.pollFirstEntry().getKey()));
  }

  public boolean offer() {
    return deque.offer(7);
  }

  public boolean offerFirst() {
    return deque.offerFirst(8);
  }

  public Integer poll() {
    return deque.poll();
  }

  public Integer pollLast() {
    return deque.pollLast();
  }

  public String contents() {
    return atomic(() -> map.get(1) + " " + map.size() + " " + sorted.size() + " " + deque.size());
  }

  @Test
  void callsAreLinearizable() {
    new Scenarios(getClass(), "contents poll poll")
        .race("putAndGrow", "raise get")
        .race("putThenClear", "get")
        .race("pollFirst", "moveToDeque")
        .race("offer offer", "offerFirst")
        .race("offer pollLast", "poll")
        .race("moveToDeque", "offer poll")
        .check();
  }
}
