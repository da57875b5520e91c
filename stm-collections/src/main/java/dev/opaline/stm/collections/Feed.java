package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.Stm;
import dev.opaline.stm.engine.Arguments;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;

/**
 * Publishes the changes of some maps. A subscriber's first {@link Delta} holds every entry of one
 * consistent state. Then it gets one for each commit that has changed those maps, in a serial
 * order, so a copy that is built from the deltas passes only through consistent states.
 *
 * <pre>{@code
 * Feed.of(executor, bookings, waiters).subscribe(subscriber);
 *
 * public void onNext(Delta delta) {
 *   for (Update<String, Booking> u : delta.of(bookings)) send(u.key(), u.before(), u.after());
 * }
 * }</pre>
 *
 * <p>A value has changed if it is another object, whatever {@code equals} says. A subscriber's code
 * runs on the executor, outside every block, and no writer waits for it. When more commits wait
 * than its buffer holds, the newest are merged into one delta.
 *
 * @since 1.2
 */
public final class Feed implements Flow.Publisher<Delta> {
  private static final int DEFAULT_BUFFER = 1024;

  private final Executor executor;
  private final List<AbstractTMap<?, ?>> maps;
  private final int buffer;

  private Feed(Executor executor, List<AbstractTMap<?, ?>> maps, int buffer) {
    this.executor = executor;
    this.maps = maps;
    this.buffer = buffer;
  }

  /**
   * A feed of these maps, with a buffer of 1,024 deltas for each subscriber. It costs nothing while
   * it has none.
   *
   * @throws IllegalArgumentException unless each is a {@link TMap} or a {@link TSortedMap}, and
   *     there is at least one
   */
  public static Feed of(Executor executor, Map<?, ?>... maps) {
    Arguments.present(executor, "executor");
    Arguments.atLeast(1, Arguments.present(maps, "array of maps").length, "number of maps");
    List<AbstractTMap<?, ?>> distinct = new ArrayList<>();
    for (Map<?, ?> map : maps) {
      AbstractTMap<?, ?> whole = requireWhole(Arguments.present(map, "map"));
      if (distinct.stream().noneMatch(known -> known.group() == whole.group())) {
        distinct.add(whole);
      }
    }
    return new Feed(executor, List.copyOf(distinct), DEFAULT_BUFFER);
  }

  private static AbstractTMap<?, ?> requireWhole(Map<?, ?> map) {
    if (map instanceof TMap || map instanceof TSortedMap) {
      return (AbstractTMap<?, ?>) map;
    }
    throw new IllegalArgumentException(
        "A feed cannot follow "
            + (map instanceof AbstractTMap ? "a view" : "a " + map.getClass().getName())
            + "; pass a whole TMap or TSortedMap");
  }

  /**
   * A feed like this one, in which so many deltas wait for each subscriber at most.
   *
   * @throws IllegalArgumentException if that is less than 1
   */
  public Feed withBuffer(int deltas) {
    return new Feed(executor, maps, Arguments.atLeast(1, deltas, "size of the buffer"));
  }

  /**
   * Calls {@code onSubscribe}, and reads the state for the first delta, on the calling thread. So
   * each commit that begins after this returns comes as a delta of its own. Inside a block, all
   * that happens when the block commits.
   *
   * <p>The first subscriber of a map waits for the {@code locking} blocks that are using it.
   */
  @Override
  public void subscribe(Flow.Subscriber<? super Delta> subscriber) {
    requireNonNull(subscriber, "subscriber"); // as Flow specifies
    Runnable start = () -> new FeedSubscription(executor, maps, buffer, subscriber).start();
    if (Transaction.runningOrNull() != null) {
      Stm.afterCommit(start);
    } else {
      Stm.outside(start::run); // the caller may be a change or a decider
    }
  }
}
