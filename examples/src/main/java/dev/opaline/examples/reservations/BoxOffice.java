package dev.opaline.examples.reservations;

import static dev.opaline.stm.Stm.atomic;
import static dev.opaline.stm.Stm.snapshot;

import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TQueue;
import dev.opaline.stm.collections.TSortedSet;
import java.util.stream.IntStream;

/** Seats for one show. Each method changes several collections in one transaction. */
final class BoxOffice {
  enum Outcome {
    BOOKED,
    WAITLISTED,
    TURNED_AWAY,
    ALREADY_KNOWN
  }

  /** The books at one moment. */
  record Audit(int booked, int free, int waiting) {}

  private final int seats;
  private final TSortedSet<Integer> free;
  private final TMap<String, Integer> seatOf = new TMap<String, Integer>().named("seatOf");
  private final TMap<Integer, String> guestIn = new TMap<Integer, String>().named("guestIn");
  private final TQueue<String> waiting;

  BoxOffice(int seats, int waitingRoom) {
    this.seats = seats;
    free = new TSortedSet<>(IntStream.rangeClosed(1, seats).boxed().toList()).named("free");
    waiting = new TQueue<String>(waitingRoom).named("waiting");
  }

  /** Gives the guest the best free seat, or a place in the waiting queue. */
  Outcome book(String guest) {
    return atomic(
        () -> {
          if (seatOf.containsKey(guest) || waiting.contains(guest)) {
            return Outcome.ALREADY_KNOWN;
          }
          Integer seat = free.pollFirst();
          if (seat == null) {
            return waiting.offer(guest) ? Outcome.WAITLISTED : Outcome.TURNED_AWAY;
          }
          seat(guest, seat);
          return Outcome.BOOKED;
        });
  }

  /** Takes the guest off the books. Returns whether that moved someone up from the queue. */
  boolean cancel(String guest) {
    return atomic(
        () -> {
          Integer seat = seatOf.remove(guest);
          if (seat == null) {
            waiting.remove(guest);
            return false;
          }
          String next = waiting.poll();
          if (next == null) {
            guestIn.remove(seat);
            free.add(seat);
          } else {
            seat(next, seat);
          }
          return next != null;
        });
  }

  private void seat(String guest, int seat) {
    seatOf.put(guest, seat);
    guestIn.put(seat, guest);
  }

  /** Checks all four collections against each other, while bookings go on. */
  Audit audit() {
    return snapshot(
        () -> {
          require(seatOf.size() == guestIn.size(), "the two maps differ in size");
          require(guestIn.size() + free.size() == seats, "a seat is lost or counted twice");
          seatOf.forEach(
              (guest, seat) ->
                  require(
                      guest.equals(guestIn.get(seat)) && !free.contains(seat),
                      "a seat is sold twice"));
          require(waiting.isEmpty() || free.isEmpty(), "a guest waits while a seat is free");
          require(waiting.stream().noneMatch(seatOf::containsKey), "a seated guest waits");
          return new Audit(seatOf.size(), free.size(), waiting.size());
        });
  }

  private static void require(boolean condition, String fault) {
    if (!condition) {
      throw new IllegalStateException("The books are wrong: " + fault);
    }
  }
}
