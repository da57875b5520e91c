package dev.opaline.benchmarks.service;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.collections.Index;
import dev.opaline.stm.collections.SortedIndex;
import dev.opaline.stm.collections.TMap;
import dev.opaline.stm.collections.TSortedMap;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Map;

/** Bookings that can be found by their customer and by their expiry. */
interface Bookings {
  record Booking(Integer customer, Instant expires) {}

  void put(Integer id, Booking booking);

  void remove(Integer id);

  /** Fails unless both indexes have each booking once. */
  void check(List<Integer> customers);

  static void requireEqual(long... counts) {
    if (Arrays.stream(counts).distinct().count() != 1) {
      throw new IllegalStateException("The indexes are out of step: " + Arrays.toString(counts));
    }
  }

  final class Indexed implements Bookings {
    private final TMap<Integer, Booking> all = new TMap<>();
    private final Index<Integer, Integer, Booking> byCustomer = all.index(Booking::customer);
    private final SortedIndex<Instant, Integer, Booking> byExpiry =
        all.sortedIndex(Booking::expires);

    @Override
    public void put(Integer id, Booking booking) {
      all.put(id, booking);
    }

    @Override
    public void remove(Integer id) {
      all.remove(id);
    }

    @Override
    public void check(List<Integer> customers) {
      requireEqual(
          all.size(),
          customers.stream().mapToInt(customer -> byCustomer.get(customer).size()).sum(),
          byExpiry.range(Instant.MIN, Instant.MAX).size());
    }
  }

  /** Its best form: a time and an id in one number, and maps that stay when they are empty. */
  final class ByHand implements Bookings {
    private static final int ID_BITS = 16;

    private final TMap<Integer, Booking> all = new TMap<>();
    private final TMap<Integer, TMap<Integer, Booking>> byCustomer = new TMap<>();
    private final TSortedMap<Long, Booking> byExpiry = new TSortedMap<>();

    private static long keyOf(Booking booking, int id) {
      return booking.expires.toEpochMilli() << ID_BITS | id;
    }

    @Override
    public void put(Integer id, Booking booking) {
      Booking old = all.put(id, booking);
      if (old != null) {
        byExpiry.remove(keyOf(old, id));
        if (!old.customer.equals(booking.customer)) {
          of(old).remove(id);
        }
      }
      of(booking).put(id, booking);
      byExpiry.put(keyOf(booking, id), booking);
    }

    @Override
    public void remove(Integer id) {
      Booking old = all.remove(id);
      if (old != null) {
        byExpiry.remove(keyOf(old, id));
        of(old).remove(id);
      }
    }

    private Map<Integer, Booking> of(Booking booking) {
      return requireNonNull(byCustomer.computeIfAbsent(booking.customer, first -> new TMap<>()));
    }

    @Override
    public void check(List<Integer> customers) {
      requireEqual(
          all.size(), byCustomer.values().stream().mapToInt(Map::size).sum(), byExpiry.size());
    }
  }
}
