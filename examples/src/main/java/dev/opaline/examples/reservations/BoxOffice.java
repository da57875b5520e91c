package dev.opaline.examples.reservations;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.retry;
import static dev.opaline.stm.Stm.snapshot;
import static java.util.Objects.requireNonNull;

import dev.opaline.stm.TClock;
import dev.opaline.stm.collections.Index;
import dev.opaline.stm.collections.SortedIndex;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSortedSet;
import java.time.Duration;
import java.time.Instant;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Seats for one show. A guest gets a hold on a seat, which expires unless it is paid in time. */
final class BoxOffice {
  enum Outcome {
    HELD,
    WAITLISTED,
    TURNED_AWAY,
    ALREADY_KNOWN
  }

  /** A paid booking has no expiry. */
  record Booking(String guest, @Nullable Instant expires) {}

  /** The books at one moment. */
  record Audit(int booked, int free, int waiting) {}

  final TMap<Integer, Booking> bookings = new TMap<Integer, Booking>().named("bookings");
  private final Index<String, Integer, Booking> byGuest = bookings.uniqueIndex(Booking::guest);

  @SuppressWarnings("NullAway") // on JDK 17 it cannot see that the function may give null
  private final SortedIndex<Instant, Integer, Booking> byExpiry =
      bookings.sortedIndex(Booking::expires);

  private final TClock clock;
  private final Duration holdTime;
  private final int seats;
  private final TSortedSet<Integer> free;
  private final TQueue<String> waiting;

  BoxOffice(TClock clock, Duration holdTime, int seats, int waitingRoom) {
    this.clock = clock;
    this.holdTime = holdTime;
    this.seats = seats;
    free = new TSortedSet<>(IntStream.rangeClosed(1, seats).boxed().toList()).named("free");
    waiting = new TQueue<String>(waitingRoom).named("waiting");
  }

  /** Gives the guest a hold on the best free seat, or a place in the waiting queue. */
  Outcome hold(String guest) {
    return atomic(
        () -> {
          if (!byGuest.get(guest).isEmpty() || waiting.contains(guest)) {
            return Outcome.ALREADY_KNOWN;
          }
          Integer seat = free.pollFirst();
          if (seat == null) {
            return waiting.offer(guest) ? Outcome.WAITLISTED : Outcome.TURNED_AWAY;
          }
          give(seat, guest);
          return Outcome.HELD;
        });
  }

  /** Returns false if the guest has no seat, as when the hold has expired. */
  boolean pay(String guest) {
    return atomic(
        () -> {
          Set<Integer> own = byGuest.get(guest).keySet();
          own.forEach(seat -> bookings.put(seat, new Booking(guest, null)));
          return !own.isEmpty();
        });
  }

  /** Takes the guest off the books. Returns whether that moved someone up from the queue. */
  boolean cancel(String guest) {
    return atomic(
        () ->
            !waiting.remove(guest) && byGuest.get(guest).keySet().stream().anyMatch(this::release));
  }

  /** Waits until the next hold expires, releases its seat, and returns its guest. */
  String expireNext() {
    return atomic(
        () -> {
          Map.Entry<Integer, Booking> next = byExpiry.first();
          if (next == null) {
            return retry();
          }
          clock.awaitUntil(requireNonNull(next.getValue().expires));
          release(next.getKey());
          return next.getValue().guest;
        });
  }

  /** Returns whether the seat has gone to a guest who was waiting. */
  private boolean release(int seat) {
    String next = waiting.poll();
    if (next == null) {
      bookings.remove(seat);
      free.add(seat);
    } else {
      give(seat, next);
    }
    return next != null;
  }

  private void give(int seat, String guest) {
    bookings.put(seat, new Booking(guest, clock.instant().plus(holdTime)));
  }

  /** Checks the collections against each other, while bookings go on. */
  Audit audit() {
    return snapshot(
        () -> {
          require(bookings.size() + free.size() == seats, "a seat is lost or counted twice");
          require(free.stream().noneMatch(bookings::containsKey), "a booked seat is free");
          require(waiting.isEmpty() || free.isEmpty(), "a guest waits while a seat is free");
          require(
              waiting.stream().allMatch(guest -> byGuest.get(guest).isEmpty()),
              "a seated guest waits");
          return new Audit(bookings.size(), free.size(), waiting.size());
        });
  }

  private static void require(boolean condition, String fault) {
    if (!condition) {
      throw new IllegalStateException("The books are wrong: " + fault);
    }
  }
}
