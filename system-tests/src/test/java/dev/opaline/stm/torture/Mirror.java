package dev.opaline.stm.torture;

import static dev.opaline.stm.Threads.untilTrue;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.collections.Delta;
import dev.opaline.stm.collections.Feed;
import dev.opaline.stm.collections.Update;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Flow;

/**
 * A copy of the world's two maps from a feed. Their keys change together, so they must always
 * agree.
 */
final class Mirror implements Flow.Subscriber<Delta> {
  private final World world;
  private final ExecutorService executor = Executors.newSingleThreadExecutor();
  private final Map<Integer, Long> map = new HashMap<>();
  private final Map<Integer, Long> sorted = new HashMap<>();
  private Flow.Subscription subscription;
  private Throwable failure;

  Mirror(World world, int buffer) {
    this.world = world;
    Feed.of(executor, world.map, world.sorted).withBuffer(buffer).subscribe(this);
  }

  @Override
  public synchronized void onSubscribe(Flow.Subscription given) {
    subscription = given;
    given.request(Long.MAX_VALUE);
  }

  @Override
  public synchronized void onNext(Delta delta) {
    apply(delta.of(world.map), map);
    apply(delta.of(world.sorted), sorted);
    if (map.size() != sorted.size()) {
      onError(new AssertionError("A delta has half of a commit: " + delta));
    }
  }

  private void apply(List<Update<Integer, Long>> updates, Map<Integer, Long> copy) {
    for (Update<Integer, Long> update : updates) {
      Long before =
          update.after() == null
              ? copy.remove(update.key())
              : copy.put(update.key(), update.after());
      if (!Objects.equals(before, update.before())) {
        onError(new AssertionError(update + " does not follow " + before));
      }
    }
  }

  @Override
  public synchronized void onError(Throwable thrown) {
    failure = failure == null ? thrown : failure;
  }

  @Override
  public void onComplete() {}

  private synchronized boolean hasCaughtUp(
      Map<Integer, Long> lastMap, Map<Integer, Long> lastSorted) {
    assertThat(failure).isNull();
    return map.equals(lastMap) && sorted.equals(lastSorted);
  }

  /** Follows the last commit. */
  void checkAndCancel() {
    Map<Integer, Long> lastMap = new HashMap<>(world.map);
    Map<Integer, Long> lastSorted = new HashMap<>(world.sorted);
    untilTrue(() -> hasCaughtUp(lastMap, lastSorted));
    subscription.cancel();
    executor.shutdown();
  }
}
