package dev.opaline.stm.collections;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.observe;
import static dev.opaline.stm.Threads.elsewhere;
import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.Access;
import dev.opaline.stm.TRef;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Flow;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** A query's result that is, or holds, one of our collections. */
class ObservedTest {
  private final TMap<String, Integer> map = new TMap<>();
  private final AtomicInteger results = new AtomicInteger();
  private Flow.Subscription subscription;

  private record Holder(Object view) {}

  private void watch(Supplier<Object> query) {
    observe(Runnable::run, query::get)
        .subscribe(
            new Flow.Subscriber<Object>() {
              @Override
              public void onSubscribe(Flow.Subscription given) {
                subscription = given;
                given.request(Long.MAX_VALUE);
              }

              @Override
              public void onNext(Object item) {
                results.incrementAndGet();
              }

              @Override
              public void onError(Throwable failure) {
                results.set(-100);
              }

              @Override
              public void onComplete() {
                results.set(-100);
              }
            });
  }

  @AfterEach
  void cancel() {
    subscription.cancel();
  }

  static Stream<Function<TMap<String, Integer>, Object>> views() {
    return Stream.of(
        map -> map,
        Map::keySet,
        Map::values,
        Map::entrySet,
        Collections::unmodifiableMap,
        map -> Optional.of(map.keySet()),
        map -> List.of(new Holder(map)));
  }

  @ParameterizedTest
  @MethodSource("views")
  void itIsDeliveredAgainWhenItChangesAndOnlyThen(Function<TMap<String, Integer>, Object> view) {
    watch(() -> view.apply(map));
    map.put("a", 1);
    assertThat(results).hasValue(2);
    atomic(() -> map.put("a", map.remove("a")));
    assertThat(results).hasValue(2);
    map.remove("a");
    assertThat(results).hasValue(3);
  }

  @Test
  void soAreOrderedOnesAndThoseWithin() {
    TQueue<Integer> queue = new TQueue<>();
    TList<Object> list = new TList<>(List.of(queue, 1));
    watch(() -> list);
    queue.add(1);
    atomic(() -> list.add(list.remove(0)));
    assertThat(results).hasValue(3);
  }

  @Test
  void anotherQueueIsAnotherResultAndOneThatIsOwnedIsNotRead() {
    TQueue<Integer> owned = new TQueue<>();
    elsewhere(() -> Access.own(owned));
    TRef<Object> result = new TRef<>(new TQueue<>());
    watch(result::get);
    result.set(new TQueue<>());
    result.set(new Holder(owned));
    assertThat(results).hasValue(3);
  }
}
