package dev.opaline.benchmarks.woven.plain;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.woven.Machine;
import dev.opaline.benchmarks.woven.Program;
import org.jspecify.annotations.Nullable;

/**
 * Customers look at offers in three trees and book the dearest, or cancel all; each in one block.
 */
public final class Reservations implements Program {
  private static final int KEYS = 16_384;
  private static final int REQUESTS = 16_384;
  private static final int LOOKS = 4;

  private static final class Offer {
    final int price;
    int free = 100;
    int taken;

    Offer(int price) {
      this.price = price;
    }
  }

  private record Booking(Offer offer, @Nullable Booking earlier) {}

  private static final class Customer {
    @Nullable Booking latest;
  }

  private final Treap<Offer> cars = new Treap<>();
  private final Treap<Offer> rooms = new Treap<>();
  private final Treap<Offer> flights = new Treap<>();
  private final Treap<Customer> customers = new Treap<>();
  private long served;

  public Reservations() {
    for (int i = 0; i < 3 * KEYS; i++) {
      offers(i % 3).add(i / 3, new Offer(Dice.roll(i, 0, 500)));
    }
  }

  private Treap<Offer> offers(int kind) {
    return kind == 0 ? cars : kind == 1 ? rooms : flights;
  }

  @Override
  public void run(Machine machine) {
    long first = served;
    machine.inParallel(
        REQUESTS,
        (from, to) -> {
          for (int i = from; i < to; i++) {
            long seed = first + i;
            machine.atomic(() -> serve(seed));
          }
        });
    served += REQUESTS;
  }

  private void serve(long seed) {
    int id = Dice.roll(seed, 0, KEYS);
    if (Dice.roll(seed, 1, 10) == 0) {
      cancel(id);
      return;
    }
    Offer best = null;
    for (int look = 1; look <= LOOKS; look++) {
      Offer offer = offers(Dice.roll(seed, 2 * look, 3)).get(Dice.roll(seed, 2 * look + 1, KEYS));
      if (offer != null && offer.free > 0 && (best == null || offer.price > best.price)) {
        best = offer;
      }
    }
    if (best != null) {
      book(id, best);
    }
  }

  private void book(int id, Offer offer) {
    Customer customer = customers.get(id);
    if (customer == null) {
      customer = new Customer();
      customers.add(id, customer);
    }
    offer.free--;
    offer.taken++;
    customer.latest = new Booking(offer, customer.latest);
  }

  private void cancel(int id) {
    Customer customer = customers.remove(id);
    for (Booking each = customer == null ? null : customer.latest;
        each != null;
        each = each.earlier) {
      each.offer.free++;
      each.offer.taken--;
    }
  }

  @Override
  public long check() {
    long booked = 0;
    long taken = 0;
    long digest = 0;
    for (int key = 0; key < KEYS; key++) {
      Customer customer = customers.get(key);
      for (Booking each = customer == null ? null : customer.latest;
          each != null;
          each = each.earlier) {
        booked++;
      }
      for (int kind = 0; kind < 3; kind++) {
        Offer offer = requireNonNull(offers(kind).get(key));
        taken +=
            offer.free >= 0 && offer.free + offer.taken == 100 ? offer.taken : Integer.MIN_VALUE;
        digest = 31 * digest + offer.taken;
      }
    }
    if (booked != taken || booked == 0) {
      throw new IllegalStateException(booked + " bookings, but " + taken + " places taken");
    }
    return digest;
  }
}
