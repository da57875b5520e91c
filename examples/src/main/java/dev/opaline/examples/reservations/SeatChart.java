package dev.opaline.examples.reservations;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.examples.reservations.BoxOffice.Booking;
import dev.opaline.stm.TLong;
import dev.opaline.stm.collections.Delta;
import dev.opaline.stm.collections.Feed;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** A live view of the seats, as a screen in the foyer would show it. It reads only the feed. */
final class SeatChart implements Flow.Subscriber<Delta> {
  private final Map<Integer, Booking> source;
  private final TMap<Integer, Booking> shown = new TMap<>();
  private final TLong commits = new TLong();
  private final TQueue<Throwable> failures = new TQueue<>();

  SeatChart(Executor executor, TMap<Integer, Booking> source) {
    this.source = source;
    Feed.of(executor, source).subscribe(this);
  }

  @Override
  public void onSubscribe(Flow.Subscription subscription) {
    subscription.request(Long.MAX_VALUE);
  }

  @Override
  public void onNext(Delta delta) {
    atomic(
        () -> {
          delta
              .of(source)
              .forEach(update -> shown.compute(update.key(), (seat, old) -> update.after()));
          commits.add(delta.commits());
        });
  }

  @Override
  public void onError(Throwable t) {
    failures.add(t);
  }

  @Override
  public void onComplete() {}

  /** Waits until it shows the seats as they are, and returns how many commits it has seen. */
  long catchUp() {
    return atomic(
        () -> {
          if (!failures.isEmpty()) {
            throw new IllegalStateException("The feed has failed", failures.peek());
          }
          await(shown.equals(source));
          return commits.get();
        });
  }

  /** A character for each seat: '#' if it is paid, 'o' if it is held, and '.' if it is free. */
  String draw(int seats) {
    return snapshot(
        () ->
            IntStream.rangeClosed(1, seats)
                .mapToObj(shown::get)
                .map(booking -> booking == null ? "." : booking.expires() == null ? "#" : "o")
                .collect(Collectors.joining()));
  }
}
