package dev.opaline.stm.collections;

import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Flow;
import java.util.function.Consumer;

/** A subscriber that keeps what it gets, and asks only when the test does. */
class Deltas implements Flow.Subscriber<Delta> {
  final List<Delta> seen = new CopyOnWriteArrayList<>();
  Consumer<Delta> listener = seen::add;
  volatile Flow.Subscription subscription;
  volatile Throwable failure;

  /** One that wants all, and has had the first delta if the executor is direct. */
  static Deltas of(Feed feed) {
    Deltas made = stalled(feed);
    made.subscription.request(Long.MAX_VALUE);
    return made;
  }

  static Deltas stalled(Feed feed) {
    Deltas made = new Deltas();
    feed.subscribe(made);
    return made;
  }

  /** This map's updates in each delta after the first. */
  <K, V> List<List<Update<K, V>>> after(Map<K, V> map) {
    return seen.stream().skip(1).map(delta -> delta.of(map)).toList();
  }

  @Override
  public void onSubscribe(Flow.Subscription given) {
    subscription = given;
  }

  @Override
  public void onNext(Delta delta) {
    listener.accept(delta);
  }

  @Override
  public void onError(Throwable t) {
    failure = t;
  }

  @Override
  public void onComplete() {
    failure = new AssertionError("A feed never completes");
  }
}
